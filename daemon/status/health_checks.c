#include "status/health_checks.h"

#include <stdarg.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "model/site.h"
#include "status/overview.h"

#define REMARKS_SHOWN 8

PRINTF_LIKE(3)
static void remark(struct health_outcome *outcome, enum health_verdict verdict, const char *format,
                   ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);

    /* However many came before, the remark that decides the verdict is shown. */
    size_t index = outcome->remark_count++;
    if (index < REMARKS_SHOWN || verdict > outcome->verdict)
        text_append(outcome->text, sizeof(outcome->text), "%s%s", index ? ", " : "", text);
    else if (index == REMARKS_SHOWN)
        text_append(outcome->text, sizeof(outcome->text), ", and more");
    outcome->verdict = MAX(outcome->verdict, verdict);
}

static void check_devices(const json_t *overview, const struct health_thresholds *thresholds,
                          struct health_outcome *outcome)
{
    (void)thresholds;
    const json_t *devices = json_object_get(overview, "devices"), *device;
    size_t i, polled = 0, online = 0, offline = 0;
    json_array_foreach (devices, i, device) {
        if (member_true(device, "paused"))
            continue;
        polled++;
        online += member_is(device, "state", "online");
        offline += member_is(device, "state", "offline");
    }
    remark(outcome, offline > 0 && offline == polled ? VERDICT_CRITICAL : VERDICT_OK,
           "%zu of %zu online", online, json_array_size(devices));

    json_array_foreach (devices, i, device) {
        const char *name = member_text(device, "name");
        if (member_true(device, "paused"))
            remark(outcome, VERDICT_OK, "%s is paused", name);
        else if (member_is(device, "state", "offline"))
            remark(outcome, VERDICT_WARNING, "%s is offline (%s)", name,
                   member_text(device, "cause"));
        else if (member_known(device, "fault"))
            remark(outcome, VERDICT_WARNING, "%s: %s", name, member_text(device, "fault"));
    }
}

static void check_buses(const json_t *overview, const struct health_thresholds *thresholds,
                        struct health_outcome *outcome)
{
    (void)thresholds;
    size_t i;
    const json_t *bus;
    json_array_foreach (json_object_get(overview, "buses"), i, bus) {
        if (member_known(bus, "fault"))
            remark(outcome, VERDICT_WARNING, "%s: %s", member_text(bus, "name"),
                   member_text(bus, "fault"));
        else if (member_true(bus, "overrun"))
            remark(outcome, VERDICT_WARNING, "%s cannot keep up", member_text(bus, "name"));
    }
    if (outcome->remark_count == 0)
        remark(outcome, VERDICT_OK, "no fault");
}

static void check_storage(const json_t *overview, const struct health_thresholds *thresholds,
                          struct health_outcome *outcome)
{
    (void)thresholds;
    const json_t *storage = json_object_get(overview, "storage");
    if (member_true(storage, "failing"))
        remark(outcome, VERDICT_CRITICAL, "the log cannot be written (%s)",
               member_text(storage, "fault"));
    if (member_true(storage, "stalled"))
        remark(outcome, VERDICT_CRITICAL,
               "a write does not finish, and nothing has been stored for %s",
               duration_describe(member_integer(storage, "uncommitted_us") / US_PER_MS).text);
    if (member_known(storage, "volatile"))
        remark(outcome, VERDICT_WARNING, "%s", member_text(storage, "volatile"));
    if (member_known(storage, "damage"))
        remark(outcome, VERDICT_WARNING, "%s; `plumbctl ack " ALARM_DAMAGED_LOG "` clears this",
               member_text(storage, "damage"));
    if (outcome->remark_count == 0)
        remark(outcome, VERDICT_OK, "the log is being written");
}

static void check_disk(const json_t *overview, const struct health_thresholds *thresholds,
                       struct health_outcome *outcome)
{
    const json_t *storage = json_object_get(overview, "storage");
    if (!member_known(storage, "free_bytes")) {
        remark(outcome, VERDICT_WARNING, "the free space is unknown");
        return;
    }
    int64_t free_bytes = member_integer(storage, "free_bytes");
    enum health_verdict verdict = VERDICT_OK;
    if (free_bytes < thresholds->disk_critical_bytes)
        verdict = VERDICT_CRITICAL;
    else if (free_bytes < thresholds->disk_warning_bytes)
        verdict = VERDICT_WARNING;
    remark(outcome, verdict, "%s free", size_describe(free_bytes).text);
}

static void check_wal(const json_t *overview, const struct health_thresholds *thresholds,
                      struct health_outcome *outcome)
{
    const json_t *storage = json_object_get(overview, "storage");
    int64_t bytes = member_integer(storage, "wal_bytes");
    if (member_known(storage, "checkpoint_fault"))
        remark(outcome, VERDICT_WARNING, "%s, and it cannot be copied into the log (%s)",
               size_describe(bytes).text, member_text(storage, "checkpoint_fault"));
    else if (bytes > thresholds->wal_warning_bytes)
        remark(outcome, VERDICT_WARNING, "%s, so a reader may have left a transaction open",
               size_describe(bytes).text);
    else
        remark(outcome, VERDICT_OK, "%s", size_describe(bytes).text);
}

static void check_clock(const json_t *overview, const struct health_thresholds *thresholds,
                        struct health_outcome *outcome)
{
    (void)thresholds;
    if (member_true(overview, "clock_synchronised"))
        remark(outcome, VERDICT_OK, "synchronised");
    else
        remark(outcome, VERDICT_WARNING, "not synchronised");
}

static void check_alarms(const json_t *overview, const struct health_thresholds *thresholds,
                         struct health_outcome *outcome)
{
    (void)thresholds;
    size_t i;
    const json_t *alarm;
    json_array_foreach (json_object_get(overview, "alarms"), i, alarm) {
        const char *name = member_text(alarm, "name");
        if (!member_is(alarm, "level", "clear"))
            remark(outcome, member_is(alarm, "level", "red") ? VERDICT_CRITICAL : VERDICT_WARNING,
                   "%s is %s%s", name, member_text(alarm, "level"),
                   member_known(alarm, "acknowledged_ms") ? " (acknowledged)" : "");
        if (member_known(alarm, "problem"))
            remark(outcome, VERDICT_WARNING, "%s cannot be evaluated (%s)", name,
                   member_text(alarm, "problem"));
        else if (member_is(alarm, "state", "unknown"))
            remark(outcome, VERDICT_OK, "%s is waiting for its first reading", name);
        if (member_known(alarm, "shelved_until_ms"))
            remark(outcome, VERDICT_OK, "%s is shelved until %s", name,
                   time_format(member_integer(alarm, "shelved_until_ms")).text);
    }
    if (outcome->remark_count == 0)
        remark(outcome, VERDICT_OK, "none is open");
}

static void check_forwarding(const json_t *overview, const struct health_thresholds *thresholds,
                             struct health_outcome *outcome)
{
    size_t i;
    const json_t *destination;
    json_array_foreach (json_object_get(overview, "destinations"), i, destination) {
        int64_t lag_ms = member_integer(destination, "lag_ms");
        char lag[64] = "";
        if (lag_ms > 0)
            snprintf(lag, sizeof(lag), " with a lag of %s", duration_describe(lag_ms).text);

        bool bad = member_is(destination, "state", "failing") ||
                   member_is(destination, "state", "stopped") ||
                   lag_ms > thresholds->lag_warning_ms;
        const struct error note =
            overview_destination_note(destination, member_integer(overview, "now_ms"));
        remark(outcome, bad ? VERDICT_WARNING : VERDICT_OK, "%s is %s%s%s%s",
               member_text(destination, "name"), member_text(destination, "state"), lag,
               note.text[0] ? ": " : "", note.text);
    }
    /* No warning of its own: a site may have its alarms watched through this very check. */
    if (member_known(overview, "unheard"))
        remark(outcome, VERDICT_OK, "%s", member_text(overview, "unheard"));
    if (outcome->remark_count == 0)
        remark(outcome, VERDICT_OK, "no destination is known");
}

static void check_configuration(const json_t *overview, const struct health_thresholds *thresholds,
                                struct health_outcome *outcome)
{
    (void)thresholds;
    if (member_known(overview, "reload_error"))
        remark(outcome, VERDICT_WARNING, "the last reload failed (%s)",
               member_text(overview, "reload_error"));
    else if (!member_known(overview, "destinations"))
        remark(outcome, VERDICT_WARNING, "the file has errors, so a reload would fail");

    size_t i;
    const json_t *key;
    json_array_foreach (json_object_get(overview, "restart_needed"), i, key) {
        remark(outcome, VERDICT_WARNING, "`%s` needs a restart", json_string_value(key));
    }
    if (outcome->remark_count == 0)
        remark(outcome, VERDICT_OK, "the file is valid");
}

const struct health_check health_checks[] = {
    {"alarms", check_alarms},
    {"devices", check_devices},
    {"buses", check_buses},
    {"storage", check_storage},
    {"disk", check_disk},
    {"wal", check_wal},
    {"clock", check_clock},
    {"forwarding", check_forwarding},
    {"topology", check_configuration},
    {0},
};
