/* How often a series was polled. That is its own interval, except while an open alarm had it polled
 * faster. */
#pragma once

#include "store/read/catalog.h"

/* A stretch of a series at one interval. A zeroed one holds no instant. */
struct pace {
    struct period period;
    int64_t interval_ms;
};

/* Makes `pace` the stretch that holds ts_ms. If it already is, nothing is read: so keep it from
 * call to call, for one series. */
int pace_find(struct db *db, const struct series *series, int64_t ts_ms, struct pace *pace,
              struct error *err);

/* About how many polls the series had in the period. */
int paces_count_polls(struct db *db, const struct series *series, struct period period,
                      int64_t *polls, struct error *err);
