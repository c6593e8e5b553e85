/* What engine.c, which runs the alarms, shares with engine_setup.c, which makes them from the
 * configuration, and engine_storage.c and engine_rows.c, which keep the database and subscribers in
 * step. */
#pragma once

#include "alarm/engine.h"

/* One input of one alarm. */
struct alarm_listener {
    struct alarm_state *state;
    struct alarm_input *input;
};

struct watched_device {
    const struct device *device;
    const struct channel *thermometer; /* may be NULL */
    struct tracker **trackers;         /* for each channel; NULL for one with no baseline */
    struct alarm_listener *listeners;  /* in the order of the alarms */
    size_t listener_count;
    int64_t pace_ms; /* at which the alarms want it polled */
    enum pause_kind pause;
    char *last_serial_number; /* NULL unless a reload has removed the key */
};

/* All that is made anew for each configuration. */
struct alarm_set {
    const struct site *site;
    struct alarm_state *states; /* in the order of site->alarms */
    size_t state_count;
    struct watched_device *devices; /* by name */
    size_t device_count;
};

struct engine {
    struct alarm_set set;
    struct transitions transitions;
    uint64_t epoch; /* rises with each change of zero, of configuration or of the clock */
    uint64_t pace_version;
    bool adopted;                  /* it has had a basis */
    uint64_t all_memories_version; /* of the transitions, when the stored memories became void */

    struct alarm_row faults[FAULTS_OF_DAEMON];
    bool faults_decided[FAULTS_OF_DAEMON];
    struct shelf *shelves;
    size_t shelf_count;
};

void alarm_set_free(struct alarm_set *set);

/* Each is NULL if there is none. */
struct watched_device *alarm_set_device(const struct alarm_set *set, const char *name);
struct alarm_state *alarm_set_continuing(const struct alarm_set *set, const struct alarm_row *row,
                                         size_t likely);

/* Gives the device's channel this tracker, or none, and frees the one before. A rate's past is
 * forgotten if it was worked out otherwise. */
void engine_set_tracker(struct watched_device *watched, const struct channel *channel,
                        struct tracker *tracker);

/* After the alarms or their levels have changed. */
void engine_follow_paces(struct engine *engine);

/* After the trackers or the alarms have changed. */
void engine_check_baselines(struct engine *engine, struct alarm_time now);

/* Takes in the rows that the database has open, and has it store those that it lacks. */
void engine_adopt_rows(struct engine *engine, const struct alarm_basis *basis,
                       struct alarm_time now);
