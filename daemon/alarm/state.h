/* One configured alarm. state.c makes it and carries it over, evaluate.c decides what a reading
 * shows, and level.c and blindness.c turn that into rows and events. */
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

enum pause_kind {
    PAUSE_NONE,
    PAUSE_TIMED, /* it has an end, so nobody need be told */
    PAUSE_ENDLESS,
};

/* A value that a poll gave, or that stands in for one. */
struct estimate {
    double value;      /* NaN if there is none */
    bool held;         /* some part of it is from an earlier poll */
    bool beyond_range; /* the range's end stands for the reading */
};

enum link_progress {
    LINK_AWAITED,
    LINK_MISSED,
    LINK_READ,
};

/* One of alarm_inputs(). The pointers are to the engine's record of its device. */
struct alarm_input {
    struct channel_ref source;
    struct tracker *const *tracker; /* to NULL if it has no baseline; NULL if it has no channel */
    const enum pause_kind *pause;

    /* For a chain's link. */
    enum link_progress progress; /* in this round */
    struct estimate estimate;
    double last_good_mm;
};

struct alarm_state {
    const struct alarm *alarm;
    struct transitions *transitions;
    struct alarm_input *inputs;
    size_t input_count;

    struct alarm_row row, unknown; /* its open rows of those kinds */
    double value;                  /* the last that was evaluated; NaN if none was */
    struct estimate least, most;   /* since it began to leave `clear` */
    struct limit_state limit;
    struct attributor attributor;
    unsigned evaluations;    /* in this run, up to `hold` */
    uint64_t memory_version; /* of the transitions, when its memory last changed */

    int64_t started_us;
    int64_t heard_us;          /* an input last answered, or was paused */
    int64_t evaluated_us;      /* there was last a whole value */
    struct alarm_time sighted; /* the same, or a pause last excused the lack of one */
    bool heard;                /* in this run */
    enum pause_kind pause;     /* what all of its inputs have at least */
    bool lacks_baseline;
    char obstacle[ALARM_MAX_TEXT]; /* why the last reading gave no whole value */
    char problem[ALARM_MAX_TEXT];  /* the same, once that has been reported */

    struct rate_history history;

    /* A chain's round. */
    int64_t round_length_ms, round_start_ms;
    size_t awaited_count; /* 0 once it has been judged */
    double *links_mm;

    /* For `unchanged_for`: the latest reading, and how long it has been seen. */
    double unchanged_raw;
    int64_t unchanged_ms;
};

/* The caller then sets each input's pointers. Call alarm_state_free() even if it fails. */
int alarm_state_init(struct alarm_state *state, const struct alarm *alarm,
                     struct transitions *transitions, struct alarm_time now, struct error *err);
void alarm_state_free(struct alarm_state *state);

/* Goes on from the state that had its name and subject before a reload by `who`. */
void alarm_state_inherit(struct alarm_state *state, const struct alarm_state *before,
                         const char *who);
/* Goes on from a row that the database has open. */
void alarm_state_resume(struct alarm_state *state, const struct alarm_row *row);

struct alarm_memory alarm_state_memory(const struct alarm_state *state);
void alarm_state_recall(struct alarm_state *state, const struct alarm_memory *memory,
                        struct alarm_time now);
/* Its memory has changed, and is to be stored with the next commit. */
void alarm_state_remember(struct alarm_state *state);

struct event alarm_state_event(const struct alarm_state *state, enum event_kind kind,
                               int64_t ts_ms);
