/* Repeats the events about alarms and baselines in the operator's log, once each and only after
 * they have been committed. */
#pragma once

#include "base/json.h"
#include "store/db.h"

#define EVENT_ALARM_RAISED "alarm_raised"
#define EVENT_ALARM_CHANGED "alarm_changed"
#define EVENT_ALARM_CLEARED "alarm_cleared"
#define EVENT_ALARM_ACKNOWLEDGED "alarm_acknowledged"
#define EVENT_ALARM_PROBLEM "alarm_problem"
#define EVENT_ALARM_PROBLEM_ENDED "alarm_problem_ended"
#define EVENT_BASELINE "baseline"
#define EVENT_REPLACE "replace"
#define EVENT_NOTE "note"

/* Starts zeroed. */
struct news {
    bool started;
    int64_t told_id;      /* the newest event that has been dealt with */
    int64_t collected_id; /* and the newest in `waiting` */
    json_t *waiting;
};

/* When the log is opened, and after a rollback. The first time, it passes over all that is there.
 */
int news_rewind(struct news *news, struct db *db, struct error *err);

/* Just before a commit. */
int news_collect(struct news *news, struct db *db, struct error *err);

/* Just after one. */
void news_tell(struct news *news);

void news_free(struct news *news);
