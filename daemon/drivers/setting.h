/* What a driver offers to commissioning, as tables: settings, facts, actions and a way to be
 * recognised. The files in commands/ do the rest alike for every instrument: they
 * check the value, read the old one, write, read back, record the event and word the reply.
 *
 * Every function that takes an instrument runs on the bus's thread with the port open, does a few
 * transactions at most, and fails as link/port.h says, or with -EPERM to refuse before writing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "model/site.h"

struct instrument;

struct setting_text {
    char text[160];
};

/* A value as the user gives it, without its unit, and the instrument's code for it. Numbers match
 * by value, so "0.5" accepts `.50 Hz`. The first text for a code is the one that is shown. A list
 * ends with a NULL text. */
struct setting_choice {
    const char *text;
    int64_t code;
};

extern const struct setting_choice setting_off_on[]; /* 0 and 1 */

enum setting_effect {
    /* Readings before and after cannot be compared: a new series starts. */
    SETTING_MOVES_ZERO = 1 << 0,
    /* The output needs settle_ms() to follow; until then readings are marked `maintenance`. */
    SETTING_UNSETTLES = 1 << 1,
    /* Writing the value that it already has does something, as a second tare does. */
    SETTING_REPEATS = 1 << 2,
    /* Not offered on modbus-tcp. */
    SETTING_SERIAL_ONLY = 1 << 3,
};

/* The key of the configuration that a write puts out of date. The old address or speed is the
 * configuration's, and the new one is confirmed by a poll there, so write() only has to send it. */
enum config_key {
    OUTDATES_NOTHING,
    OUTDATES_ADDRESS,  /* the code is the address; the model's interface gives its limits */
    OUTDATES_BAUD,     /* each choice's text is a speed */
    OUTDATES_PROTOCOL, /* the code is an enum protocol */
};

/* A list ends with a NULL name. */
struct setting {
    const char *name; /* lower_snake_case */
    const char *help; /* a few words */
    const char *unit; /* NULL if it has none */

    /* One of `choices`, or else any code from min to max, of which 10^decimals make one unit. */
    const struct setting_choice *choices;
    int64_t min, max;
    int decimals;

    unsigned effects; /* enum setting_effect */
    enum config_key outdates;
    int key;             /* for functions that serve several rows: a register, a mask, an axis */
    const char *warning; /* what to know before agreeing to a write; may be NULL */
    bool sets_direction; /* of an axis, so that a write leaves a `direction` event */

    /* NULL if the instrument cannot tell; -ENODATA, saying why, if it cannot just now. The code may
     * be one that write() would not take. */
    int (*read)(struct instrument *instrument, const struct setting *setting, int64_t *code,
                struct error *err);
    /* -EREMOTEIO and -EPERM promise that the instrument is as it was. After any other failure the
     * outcome counts as unknown until it has been read back. NULL refuses, with `warning`. */
    int (*write)(struct instrument *instrument, const struct setting *setting, int64_t code,
                 struct error *err);
    /* If set, the row stands for NAME.0, NAME.1 and so on. This checks the number, and adapts a
     * copy of the row to it. */
    int (*select)(struct setting *setting, int64_t number, struct error *err);
};

/* Something that `info` shows besides the settings, in words. A list ends with a NULL name. */
struct fact {
    const char *name; /* lower_snake_case */
    int (*read)(struct instrument *instrument, const struct fact *fact, struct setting_text *value,
                struct error *err);
    int key;
};

/* One run of an action; zeroed before the first step. */
struct action_run {
    int stage; /* the action's own, as is deadline_us */
    int64_t deadline_us;
    int64_t resume_us; /* the next step comes no sooner */
    const char *doing; /* a constant, shown to the operator whenever it changes */
    bool disturbed;    /* set before the first write: the run is then recorded however it ends */
    bool zero_moved;   /* set before the write that may move the zero */
    struct setting_text before, after; /* the instrument's state, for the record; may stay empty */
};

/* A sequence with waits in it. Polls go on between its steps, and from `disturbed` to its end their
 * readings are marked `maintenance`. A list ends with a NULL name. */
struct action {
    const char *name;    /* the command that runs it: zero or reset */
    const char *title;   /* zero calibration */
    const char *warning; /* may be NULL */
    /* Returns 1 to be called again, and 0 when it is done. It bounds its own waiting. */
    int (*step)(struct instrument *instrument, struct action_run *run, struct error *err);
};

enum match {
    MATCH_NONE,     /* something answered, but not as this model does */
    MATCH_POSSIBLE, /* it answers as this model does, but nothing in it names the model */
    MATCH_CERTAIN,
};

struct identity {
    enum match match;
    char serial_number[32]; /* as the configuration's key would have it; empty if there is none */
    struct setting_text detail; /* the version, or what the match rests on */
    const char *protocol; /* the configuration's word for its mode; NULL if that is the bus's */
};

/* Any member may be NULL. */
struct commissioning {
    const struct setting *settings;
    const struct fact *facts;
    const struct action *actions;

    /* For `scan`; it only reads. Returns 0 if anything answered at the instrument's address, even
     * with a refusal. An empty address costs one timeout, and gives -ETIMEDOUT. */
    int (*identify)(struct instrument *instrument, struct identity *identity, struct error *err);

    /* How long the output takes to follow a step, with the filter as it now is. It cannot fail:
     * if the instrument does not say, give the time of the slowest filter. */
    int64_t (*settle_ms)(struct instrument *instrument);

    /* Added to the refusal when a command has no row here: what to use instead. */
    const char *hint;
};

/* By read(), or from the configuration for an address or a speed; otherwise -ENODATA. */
int setting_read(struct instrument *instrument, const struct setting *setting, int64_t *code,
                 struct error *err);

/* Whether a failure was only that no valid reply came, so that asking again may succeed. */
static inline bool is_line_fault(int code)
{
    return code == -ETIMEDOUT || code == -EBADMSG;
}

/* The functions below need no port. Each failure says what the model does offer. */

/* Never NULL. */
const struct commissioning *commissioning_of(const struct device *device);

/* Each gives a copy of the row, with an address's limits or a number filled in. */
struct setting setting_for(const struct device *device, const struct setting *row);
int setting_find(const struct device *device, const char *name, struct setting *setting,
                 struct error *err);
int action_find(const struct device *device, const char *name, const struct action **action,
                struct error *err);

/* Whether the device has this row of its model's table, on its bus. */
bool setting_is_offered(const struct device *device, const struct setting *setting);

/* The unit may follow the number. A value between two codes is refused, never rounded. */
int setting_parse(const struct setting *setting, const char *text, int64_t *code,
                  struct error *err);

/* `0.5 Hz`, or `code 9` for one that has no choice. */
struct setting_text setting_format(const struct setting *setting, int64_t code);

/* `0.5`; NULL if no choice has that code. */
const char *setting_choice_text(const struct setting *setting, int64_t code);

/* `off or on`; `1 to 247`. */
struct setting_text setting_describe_values(const struct setting *setting);
