/* An alarm engine on a clock of its own, with a configuration from text. */
#pragma once

#include "alarm/engine.h"

struct alarm_rig {
    const struct site *site;
    struct engine *engine;
    struct alarm_time now;
    char events[4096];             /* their kinds without `alarm_`, each followed by a space */
    char detail[EVENT_MAX_DETAIL]; /* of the last */
};

/* Fails the test if the text is no valid configuration. */
const struct site *parse_site(const char *yaml);

/* The SOLAR-2s a, b and c are polled each second, with a gauge of 1 m on tilt_x, and are the links
 * of the chain `wall`. `alarms` is what goes between the brackets of that list. */
void alarm_rig_start(struct alarm_rig *rig, const char *alarms);
void alarm_rig_reload(struct alarm_rig *rig, const char *alarms);
void alarm_rig_stop(struct alarm_rig *rig);

/* As if from a database in which each device's tilt_x has this baseline, at level and 20 degC. */
void alarm_rig_adopt(struct alarm_rig *rig, int64_t baseline_id, const struct alarm_row *open_row);

/* Lets time pass, calling the engine when it asks to be. */
void alarm_rig_wait(struct alarm_rig *rig, int64_t span_ms);

/* One poll, now. Tilts are thousandths of a degree, and temperatures hundredths. */
void alarm_rig_poll(struct alarm_rig *rig, const char *device, struct reading tilt,
                    struct reading temperature);

/* A second later, a good poll of `a` at 20 degC. */
void alarm_rig_read(struct alarm_rig *rig, double tilt);

struct alarm_status alarm_rig_status(const struct alarm_rig *rig, size_t index);

/* alarm_rig_start(), and the first baseline. */
void alarm_rig_start_based(struct alarm_rig *rig, const char *alarms);
void alarm_rig_read_times(struct alarm_rig *rig, int count, double tilt);
/* What a commit would store, as if it then had. */
struct alarm_updates alarm_rig_save(struct alarm_rig *rig);
/* As a new subscriber would have it. It has no level if there is none. */
struct alarm_row alarm_rig_newest(struct alarm_rig *rig, enum alarm_row_kind kind,
                                  const char *name);

/* On a gauge of 1 m, from level. */
double millimetres(double counts);

/* Checks the events since the last check. */
#define EXPECT_EVENTS(rig, kinds)                                                                  \
    do {                                                                                           \
        assert_string_equal((rig)->events, kinds);                                                 \
        (rig)->events[0] = '\0';                                                                   \
    } while (0)

#define GOOD(counts) ((struct reading){.raw = (counts), .quality = QUALITY_GOOD})
#define AUTO_UPDATES CLEANUP(alarm_updates_free)
#define AUTO_RIG CLEANUP(alarm_rig_stop)
