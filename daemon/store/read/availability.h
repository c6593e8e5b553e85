/* How many of each device's polls were answered in a period, and why the rest were not. A missed
 * poll counts at the instant that it was due, and an answered one at the time of its readings. */
#pragma once

#include "model/sample.h"
#include "store/read/catalog.h"

/* A run of missed polls, cut to the period. */
struct absence {
    struct period period; /* from when the first was due, until the one after the last */
    int64_t missed;
    int64_t interval_ms; /* between its polls */
    enum cause cause;
    double share; /* of the polls in it that were missed: 1, but for overruns between readings */
};

struct availability {
    char *device, *model, *serial_number, *description; /* the last two may be NULL */
    bool configured;
    int64_t answered;
    int64_t missed[CAUSE_COUNT];
    int64_t due;              /* all of those together */
    int64_t longest_ms;       /* without an answer, whatever the causes */
    struct absence *absences; /* by their start */
    size_t absence_count;
};

struct availability_list {
    struct availability *devices;
    size_t count;
};

/* Fills a zeroed list with one device, or with all that are configured or had a poll due. While the
 * log has no writer, the polls due since the last one wrote, up to now_ms, count as `stopped`. */
int availability_load(struct db *db, const char *device, struct period period, int64_t now_ms,
                      struct availability_list *list, struct error *err);
void availability_clear(struct availability_list *list);
