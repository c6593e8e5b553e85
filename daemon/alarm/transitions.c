#include "alarm/transitions.h"

#include <inttypes.h>
#include <string.h>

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
            memmove(old, old + 1, (--transitions->count - i) * sizeof(*old));
            return;
        }
    }
}

static void put(struct transitions *transitions, const struct alarm_row *row, bool begins)
{
    struct changed_row *entry = begins ? NULL : transitions_find(transitions, row->uid);

    transitions->changed = true;
    if (!entry) {
        drop_oldest_if_full(transitions);
        entry = ARRAY_ADD(transitions->rows, transitions->count);
    }
    if (!entry)
        return;
    entry->row = *row;
    entry->version = ++transitions->version;
    entry->begun_unsaved |= begins;
}

void transitions_begin(struct transitions *transitions, struct alarm_row *row)
{
    row->id = 0;
    snprintf(row->uid, sizeof(row->uid), "%016" PRIx64 "-%" PRIu64, transitions->seed,
             ++transitions->uid_count);
    put(transitions, row, true);
}

void transitions_update(struct transitions *transitions, const struct alarm_row *row)
{
    put(transitions, row, false);
}

void transitions_saved(struct transitions *transitions, uint64_t version)
{
    size_t kept = 0;

    transitions->saved_version = version;
    for (size_t i = 0; i < transitions->count; i++)
        if (transitions->rows[i].version > version)
            transitions->rows[kept++] = transitions->rows[i];
    transitions->count = kept;
    if (kept == 0)
        free(TAKE(transitions->rows));
}
