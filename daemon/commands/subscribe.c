/* Streams the alarms' rows from memory, for the forwarder. It has no command line. */
#include <sys/param.h>

#include "alarm/alarm_row_json.h"
#include "alarm/monitor.h"
#include "base/clock.h"
#include "base/hash.h"
#include "commands/command_table.h"
#include "commands/handler/call.h"
#include "service/service.h"

/* With no news, an item still shows that the daemon is not frozen: four times in `blind_after`. */
#define SHORTEST_SILENCE_MS 100
#define LONGEST_SILENCE_MS (10 * MS_PER_S)
/* How often the values of open rows are looked at. */
#define VALUE_EVERY_MS 250

struct subscriber {
    uint64_t change_number;
    int64_t sent_us;      /* 0 before the first item */
    int64_t names_digest; /* of the last item's `undecided` and `shelves` */
};

static int64_t digest_names(const struct alarm_changes *changes)
{
    uint64_t hash = hash_number(HASH_START, changes->knows_shelves);

    for (size_t i = 0; i < changes->undecided_count; i++)
        hash = hash_text(hash, changes->undecided[i].text);
    for (size_t i = 0; i < changes->shelf_count; i++)
        hash = hash_number(hash_text(hash, changes->shelves[i].name),
                           (double)changes->shelves[i].until_ms);
    return hash_finish(hash);
}

/* NULL if memory ran out. */
static json_t *describe(const struct alarm_changes *changes, int64_t within_ms, int64_t started_ms)
{
    json_t *rows = json_array(), *undecided = json_array();
    json_t *shelves = changes->knows_shelves ? json_array() : json_null();
    int r = 0;

    for (size_t i = 0; i < changes->row_count; i++)
        r |= json_array_append_new(rows, alarm_row_to_json(&changes->rows[i]));
    for (size_t i = 0; i < changes->undecided_count; i++)
        r |= json_array_append_new(undecided, json_text(changes->undecided[i].text));
    for (size_t i = 0; changes->knows_shelves && i < changes->shelf_count; i++) {
        const struct shelf *shelf = &changes->shelves[i];
        r |= json_array_append_new(shelves, json_pack("{so sI sI}", "name", json_text(shelf->name),
                                                      "from_ms", (json_int_t)shelf->from_ms,
                                                      "until_ms", (json_int_t)shelf->until_ms));
    }

    const struct json_member members[] = {
        {"whole", json_boolean(changes->whole)},
        {"rows", rows},
        {"undecided", undecided},
        {"shelves", shelves},
        {"next_within_ms", json_integer(within_ms)},
        {"started_ms", json_integer(started_ms)},
    };
    AUTO_JSON json_t *item = json_object_of(members, ARRAY_SIZE(members));
    return r < 0 ? NULL : TAKE(item);
}

static int stream_changes(struct service *service, struct call *call, struct error *err)
{
    struct subscriber *subscriber = call->state;
    const int64_t now_us = clock_now_us();
    const int64_t blind_ms =
        blind_after_ms(service->site->blind_after_ms, service->site->interval_ms);
    const int64_t silence_ms = MIN(MAX(blind_ms / 4, SHORTEST_SILENCE_MS), LONGEST_SILENCE_MS);

    CLEANUP(alarm_changes_free)
    struct alarm_changes changes = {.change_number = subscriber->change_number,
                                    .whole = subscriber->sent_us == 0};
    const int r = monitor_changes(service->monitor, &changes, err);
    if (r < 0)
        return r;

    const int64_t names_digest = digest_names(&changes);
    if (changes.whole || changes.row_count > 0 || names_digest != subscriber->names_digest ||
        now_us >= subscriber->sent_us + silence_ms * US_PER_MS) {
        /* Twice the time, to allow for a busy board. */
        json_t *item = describe(&changes, 2 * silence_ms, service->started_ms);
        if (!item)
            return error_no_memory(err);
        call->progress(call, item);
        *subscriber = (struct subscriber){changes.change_number, now_us, names_digest};
    }

    call->resume_us = subscriber->sent_us + silence_ms * US_PER_MS;
    if (changes.some_open)
        call->resume_us = MIN(call->resume_us, now_us + VALUE_EVERY_MS * US_PER_MS);
    return 0;
}

const struct command subscribe_command = {
    .name = "subscribe",
    .on_stream = stream_changes,
    .state_size = sizeof(struct subscriber),
};
