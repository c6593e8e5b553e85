#include "service/movement/roster.h"

#include <string.h>

#include "base/clock.h"

struct roster_entry {
    const char *device;
    struct sentry *sentry;
    size_t input;
};

struct open_rows {
    const struct roster *roster;
    struct db *db;
};

void roster_free(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++)
        sentry_free(&roster->sentries[i]);
    free(roster->sentries);
    free(roster->entries);
}

/* Goes by the sentry's own copy of its name, since its configuration may be gone. */
static const struct sentry *find(const struct roster *roster, const char *name, size_t likely)
{
    for (size_t i = 0; i < roster->count; i++) {
        const struct sentry *sentry = &roster->sentries[(likely + i) % roster->count];
        if (strcmp(sentry->status.row.name, name) == 0)
            return sentry;
    }
    return NULL;
}

static int withdraw_unless_kept(void *context, const struct alarm_row *row, struct error *err)
{
    const struct open_rows *open = context;
    const struct sentry *sentry = find(open->roster, row->name, 0);
    return sentry && sentry->status.row.id == row->id ? 0 : sentry_withdraw(open->db, row, err);
}

static int compare_entries(const void *left, const void *right)
{
    const struct roster_entry *a = left;
    const struct roster_entry *b = right;
    const int order = strcmp(a->device, b->device);
    return order != 0 ? order : (a->sentry > b->sentry) - (a->sentry < b->sentry);
}

static int index_inputs(struct roster *roster, struct error *err)
{
    const struct channel_ref *inputs = NULL;
    size_t total = 0;
    for (size_t i = 0; i < roster->count; i++)
        total += alarm_inputs(roster->sentries[i].alarm, &inputs);
    roster->entries = calloc(total + 1, sizeof(*roster->entries));
    if (!roster->entries)
        return error_no_memory(err);

    for (size_t i = 0; i < roster->count; i++) {
        const size_t count = alarm_inputs(roster->sentries[i].alarm, &inputs);
        for (size_t input = 0; input < count; input++)
            roster->entries[roster->entry_count++] =
                (struct roster_entry){inputs[input].device->name, &roster->sentries[i], input};
    }
    qsort(roster->entries, roster->entry_count, sizeof(*roster->entries), compare_entries);
    return 0;
}

/* Leaves in the log only the memories of the alarms that are configured. */
static int save_afresh(struct roster *roster, struct db *db, struct error *err)
{
    int r = alarm_forget_all(db, err);
    for (size_t i = 0; r >= 0 && i < roster->count; i++) {
        roster->sentries[i].saved = (struct alarm_memory){0};
        r = sentry_save(&roster->sentries[i], db, err);
    }
    return r;
}

int roster_load(struct roster *roster, struct db *db, const struct site *site, struct error *err)
{
    CLEANUP(roster_free) struct roster next = {0};
    /* Whatever happens, the old configuration is not to be touched again. */
    roster->entry_count = 0;
    next.sentries = calloc(site->alarm_count + 1, sizeof(*next.sentries));
    int r = next.sentries ? 0 : error_no_memory(err);
    for (size_t i = 0; r >= 0 && i < site->alarm_count; i++) {
        const struct alarm *alarm = &site->alarms[i];
        r = sentry_load(&next.sentries[next.count++], db, alarm, find(roster, alarm->name, i), err);
    }
    if (r >= 0)
        r = alarm_list(db, INT64_MAX, INT64_MAX, withdraw_unless_kept,
                       &(struct open_rows){&next, db}, err);
    if (r >= 0)
        r = index_inputs(&next, err);
    if (r >= 0)
        r = save_afresh(&next, db, err);
    if (r < 0)
        return r;

    const struct roster old = *roster;
    *roster = next;
    next = old;
    return 0;
}

int roster_sampled(struct roster *roster, struct db *db, const struct device *device, int64_t ts_ms,
                   const struct reading *readings, struct error *err)
{
    size_t first = 0;
    for (size_t end = roster->entry_count; first < end;) {
        const size_t middle = first + (end - first) / 2;
        if (strcmp(roster->entries[middle].device, device->name) < 0)
            first = middle + 1;
        else
            end = middle;
    }

    int r = 0;
    for (size_t i = first; r >= 0 && i < roster->entry_count; i++) {
        const struct roster_entry *entry = &roster->entries[i];
        if (strcmp(entry->device, device->name) != 0)
            break;
        r = sentry_sampled(entry->sentry, db, entry->input, device, ts_ms, readings, err);
        /* At once, since a command may bring a load before the commit. */
        if (r >= 0)
            r = sentry_save(entry->sentry, db, err);
    }
    return r;
}

int roster_review(struct roster *roster, struct db *db, struct error *err)
{
    const int64_t now_us = clock_now_us();
    int r = 0;
    for (size_t i = 0; r >= 0 && i < roster->count; i++) {
        r = sentry_review(&roster->sentries[i], db, now_us, err);
        if (r >= 0)
            r = sentry_save(&roster->sentries[i], db, err);
    }
    return r;
}
