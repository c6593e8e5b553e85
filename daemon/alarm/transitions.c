#include "alarm/transitions.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "base/array.h"

void transitions_free(struct transitions *transitions)
{
    free(transitions->rows);
}

struct changed_row *transitions_find(const struct transitions *transitions, const char *uid)
{
    for (size_t i = transitions->count; i-- > 0;)
        if (strcmp(transitions->rows[i].row.uid, uid) == 0)
            return &transitions->rows[i];
    return NULL;
}

static void drop_oldest_if_full(struct transitions *transitions)
{
    for (size_t i = 0; transitions->count >= TRANSITIONS_MAX_ROWS && i < transitions->count; i++) {
        struct changed_row *old = &transitions->rows[i];
        if (old->begun_unsaved && old->row.cleared_ms != 0) {
            transitions->dropped_number = MAX(transitions->dropped_number, old->row.change_number);
            memmove(old, old + 1, (--transitions->count - i) * sizeof(*old));
            return;
        }
    }
}

void transitions_touch(struct transitions *transitions, struct alarm_row *row)
{
    row->change_number = ++transitions->change_number;
}

static void put(struct transitions *transitions, struct alarm_row *row, bool begins)
{
    struct changed_row *entry = begins ? NULL : transitions_find(transitions, row->uid);

    transitions->changed = true;
    transitions_touch(transitions, row);
    if (!entry) {
        drop_oldest_if_full(transitions);
        entry = ARRAY_ADD(transitions->rows, transitions->count);
    }
    if (!entry)
        return;
    entry->row = *row;
    entry->version = transitions->row_version = ++transitions->version;
    entry->begun_unsaved |= begins;
}

void transitions_begin(struct transitions *transitions, struct alarm_row *row)
{
    row->id = 0;
    snprintf(row->uid, sizeof(row->uid), "%016" PRIx64 "-%" PRIu64, transitions->seed,
             ++transitions->uid_count);
    put(transitions, row, true);
}

void transitions_update(struct transitions *transitions, struct alarm_row *row)
{
    put(transitions, row, false);
}

void transitions_end(struct transitions *transitions, struct alarm_row *row, int64_t ts_ms)
{
    struct alarm_row ended = *row;

    ended.cleared_ms = ts_ms;
    put(transitions, &ended, false);
    row->level = LEVEL_CLEAR;
}

void transitions_saved(struct transitions *transitions, uint64_t version)
{
    size_t kept = 0;

    if (transitions->row_version <= transitions->saved_version) {
        transitions->saved_version = version;
        return;
    }
    transitions->saved_version = version;
    for (size_t i = 0; i < transitions->count; i++) {
        const struct changed_row *entry = &transitions->rows[i];
        const bool ended = entry->row.cleared_ms != 0;

        if (entry->version > version || (ended && transitions->count - i <= TRANSITIONS_KEPT_ROWS))
            transitions->rows[kept++] = *entry;
        else if (ended)
            transitions->dropped_number =
                MAX(transitions->dropped_number, entry->row.change_number);
    }
    transitions->count = kept;
    if (kept == 0)
        free(TAKE(transitions->rows));
}
