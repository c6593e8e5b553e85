#include <unistd.h>

#include "base/log.h"
#include "base/member.h"
#include "base/program.h"
#include "base/text.h"
#include "commands/backup_file.h"
#include "commands/cli/ask.h"
#include "commands/cli/meter.h"
#include "commands/handler/call.h"
#include "store/read/verification.h"

#define ROWS_PER_STEP 200000
#define WAIT_SLICE_MS 100
#define MAX_RANGES_SENT 250 /* so that they fit in a request */

static json_t *findings_to_json(const struct damage_findings *found, size_t limit)
{
    AUTO_JSON json_t *stretches = json_array();

    for (size_t i = 0; i < MIN(found->ranges.count, limit); i++) {
        const struct damaged_range *range = &found->ranges.items[i];
        json_t *stretch =
            json_pack("{so sI sI sb sI}", "device", json_text(range->device), "from_ms",
                      (json_int_t)range->from_ms, "to_ms", (json_int_t)range->to_ms, "hourly",
                      range->hourly, "series", (json_int_t)range->series_id);
        if (json_array_append_new(stretches, stretch) < 0)
            return NULL;
    }
    return json_pack("{sb sO so}", "damaged", damage_was_found(found), "stretches", stretches,
                     "elsewhere", json_text_or_null(found->elsewhere.text));
}

static int findings_from_call(const struct call *call, struct damage_findings *found,
                              struct error *err)
{
    json_t *stretches = json_object_get(call->request, "stretches"), *stretch;
    const char *elsewhere = "";
    size_t i;

    int r = call_text(call, "elsewhere", &elsewhere, err);
    if (r < 0)
        return r;
    if (!json_is_array(stretches))
        return error_set(err, -EINVAL, "`stretches` must be a list; `plumbctl verify` makes it");
    text_copy(found->elsewhere.text, sizeof(found->elsewhere.text), elsewhere);
    text_make_printable(found->elsewhere.text);

    json_array_foreach (stretches, i, stretch) {
        json_int_t series_id, from_ms, to_ms;
        const char *device;
        int hourly;
        if (json_unpack(stretch, "{ss sI sI sb sI}", "device", &device, "from_ms", &from_ms,
                        "to_ms", &to_ms, "hourly", &hourly, "series", &series_id) < 0)
            return error_set(err, -EINVAL,
                             "a stretch needs `device`, `from_ms`, `to_ms`, `hourly` and `series`");
        struct damaged_range range = {series_id, hourly, from_ms, to_ms, ""};
        text_copy(range.device, sizeof(range.device), device);
        text_make_printable(range.device);
        if ((r = damaged_ranges_add(&found->ranges, &range, err)) < 0)
            return r;
    }
    return 0;
}

/* The reading is done by plumbctl, so this only records the result. */
static int serve_verify(struct db *db, struct call *call, struct error *err)
{
    CLEANUP(damage_findings_clear) struct damage_findings found = {0};

    int r = findings_from_call(call, &found, err);
    if (r >= 0)
        r = damage_record(db, &found, true, call->events, err);
    /* Damage elsewhere must not put off the daemon's own pass, which has the database rebuilt. */
    return r < 0 || found.elsewhere.text[0] ? MIN(r, 0) : damage_finish_verification(db, err);
}

static int read_all(struct verification *verification, struct error *err)
{
    int r;

    while ((r = verification_step(verification, err)) > 0)
        for (int64_t ms = 0; ms < verification->wait_ms; ms += WAIT_SLICE_MS) {
            r = progress_report(verification->progress, "waiting to look again",
                                (double)ms / (double)verification->wait_ms, err);
            if (r < 0)
                return r;
            usleep(WAIT_SLICE_MS * 1000);
        }
    return r;
}

static void print_findings(const char *path, const struct damage_findings *found, bool live)
{
    printf("%s is %s\n", path, damage_was_found(found) ? "damaged:" : "sound");
    if (found->elsewhere.text[0])
        printf("  there is a fault in %s\n", found->elsewhere.text);
    for (size_t i = 0; i < found->ranges.count; i++)
        printf("  %s cannot be read\n", damaged_range_describe(&found->ranges.items[i]).text);
    if (!damage_was_found(found) || !live)
        return;
    if (!found->elsewhere.text[0])
        printf("All else is sound, and logging can go on.\n");
    printf("`sudo plumbctl salvage %s` rebuilds the database without its damaged pages.\n"
           "`sudo plumbctl salvage BACKUP` then brings back the readings that a backup has.\n",
           path);
}

static void record(struct ctl *ctl, const struct damage_findings *found)
{
    AUTO_JSON json_t *reply = NULL;
    struct error err;

    if (ctl_ask(ctl, findings_to_json(found, MAX_RANGES_SENT), &reply, &err) >= 0)
        return;
    log_warning("the result was not recorded: %s", err.text);
    if (damage_was_found(found))
        ctl_suspect_damage(ctl);
}

static int run_verify(struct ctl *ctl, struct error *err)
{
    const char *file = ctl_argument(ctl, 0);
    const char *path = file ? file : ctl_paths(ctl)->database;
    struct meter meter;
    CLEANUP(verification_clear)
    struct verification verification = {.path = path,
                                        .rows_per_step = ROWS_PER_STEP,
                                        .thorough = true,
                                        .progress = &meter.progress};
    const struct damage_findings *found = &verification.found;

    int r = file ? backup_file_check(file, err) : 0;
    if (r < 0)
        return r;
    meter_start(&meter);
    r = read_all(&verification, err);
    meter_clear(&meter);
    if (r < 0)
        return r;

    if (ctl_wants_json(ctl)) {
        AUTO_JSON json_t *object = findings_to_json(found, SIZE_MAX);
        r = ctl_print_json(object, err);
    } else {
        print_findings(path, found, !file);
    }
    fflush(stdout);
    if (!file)
        record(ctl, found);
    return r < 0 ? r : damage_was_found(found) ? EXIT_FAILED : EXIT_DONE;
}

const struct command verify_command = {
    .name = "verify",
    .arguments = "[FILE]",
    .max_arguments = 1,
    .summary = "read the whole database, or a backup, and name any damage",
    .run = run_verify,
    .privileged = true,
    .on_log = serve_verify,
};
