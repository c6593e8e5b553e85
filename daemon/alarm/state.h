/* One configured alarm. state.c turns its changes into rows and events, and evaluate.c decides what
 * those changes are. */
#pragma once

#include "alarm/alarm_status.h"
#include "alarm/limit.h"
#include "alarm/stored.h"
#include "alarm/transitions.h"

/* One instant by both clocks. Spans are measured in `us`, so that a step of the clock raises
 * nothing. */
struct alarm_time {
    int64_t us; /* monotonic */
    int64_t ms; /* UTC */
};

struct alarm_state {
    const struct alarm *alarm;
    struct transitions *transitions;
    struct alarm_status status;
    struct limit_state limit;
    uint64_t memory_version; /* of the transitions, when its memory last changed */

    int64_t started_us;
    int64_t heard_us;     /* an input last answered, or was paused */
    int64_t evaluated_us; /* there was last a whole value */
    bool heard;           /* in this run */
    bool paused;          /* the device of a silence alarm is */
    bool lacks_baseline;
    char obstacle[ALARM_MAX_TEXT]; /* why the last reading gave no value */

    struct rate_history history;

    /* A chain's round: each link's displacement, or NaN, and whether it has been read. */
    int64_t round_length_ms, round_start_ms;
    double *links_mm;
    bool *links_seen;
    size_t seen_count;
};

/* Call alarm_state_free() even if it fails. */
int alarm_state_init(struct alarm_state *state, const struct alarm *alarm,
                     struct transitions *transitions, struct alarm_time now, struct error *err);
void alarm_state_free(struct alarm_state *state);

/* Goes on from the state that had its name and subject under the last configuration. */
void alarm_state_inherit(struct alarm_state *state, const struct alarm_state *before);

/* Goes on from a row that the database has open. */
void alarm_state_resume(struct alarm_state *state, const struct alarm_row *row);

struct alarm_memory alarm_state_memory(const struct alarm_state *state);
void alarm_state_recall(struct alarm_state *state, const struct alarm_memory *memory);

/* Takes in evidence, and moves to the level that follows. */
void alarm_state_step(struct alarm_state *state, struct evidence evidence, int64_t ts_ms);

/* For an alarm that has no limits. */
void alarm_state_set_level(struct alarm_state *state, enum alarm_level level, double threshold,
                           int64_t ts_ms);

/* NULL when it can be evaluated again. Only the start and the end of trouble are events. */
void alarm_state_set_problem(struct alarm_state *state, const char *problem, struct alarm_time now);

/* Ends an open row that no configured alarm continues. */
void alarm_withdraw(struct transitions *transitions, struct alarm_row row, struct alarm_time now);
