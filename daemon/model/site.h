/* A site's configuration as plain data, checked and with every default filled in.
 * It never changes once read, so any thread that holds a reference may use it. Text is UTF-8,
 * paths are absolute, and optional text is NULL when absent. `line` is the line in the file. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "base/macros.h"
#include "model/body_template.h"
#include "model/instrument_model.h"

/* libmodbus aborts on a descriptor past 1023, and each bus gives it one. */
#define SITE_MAX_BUSES 512
#define SITE_MAX_DEVICES 4096
#define SITE_MAX_ALARMS 4096
#define SITE_MAX_CHAINS 256
#define SITE_MAX_LINKS 256       /* in one chain */
#define SITE_MAX_DESTINATIONS 16 /* in each of `forward` and `notify` */
#define SITE_MAX_NAME 64         /* bytes */

/* plumbd raises this alarm itself, so the configuration may not use its name. */
#define ALARM_DAMAGED_LOG "damaged-log"

/* calc/calibration.h applies it. All three are whole numbers and
 * the divisor is a power of ten, so the result is the double nearest to the true decimal. */
struct calibration {
    double multiplier, addend, divisor;
};

struct channel {
    const struct channel_spec *spec;
    const char *name;
    const char *unit;
    struct decimal scale; /* its own, or else its model's; {0} if there is neither */
    struct decimal offset;
    bool invert;
    struct calibration calibration; /* scale, invert and offset together */
    double raw_min, raw_max;        /* outside these it is out_of_range; infinite if unlimited */
    double gauge_length_m;          /* 0 if none */
    double temperature_coefficient; /* drift in `unit` per degC; 0 if none */
};

struct device {
    const struct bus *bus;
    const char *name;
    const struct model *model;
    int address; /* -1 on a protocol without addresses */
    int64_t interval_ms;
    int64_t fastest_interval_ms; /* with every alarm open: see `interval_when_open` */
    int64_t timeout_ms; /* for a reply, beyond the time that the frames spend on the wire */
    double range_deg;
    const char *serial_number;
    const char *same_sensor_as; /* another serial number that this sensor went by */
    const char *description;
    const struct channel *channels; /* all of the model's, in its order */
    size_t channel_count;
    int line;
    int address_line; /* 0 if the key is absent */
};

struct bus {
    const char *name;
    enum protocol protocol;
    const char *serial; /* exactly one of serial and host is set */
    const char *host;
    uint16_t tcp_port;
    uint32_t baud; /* behind a serial device server, the far line's; 0 on modbus-tcp */
    enum parity parity;
    uint8_t stop_bits;
    int64_t interval_ms; /* only the default for its devices */
    int64_t timeout_ms;
    unsigned retries;
    int64_t gap_ms;
    int64_t connect_delay_ms;
    bool echo;
    bool rs485;
    const struct device *devices;
    size_t device_count;
    int line;
    int baud_line; /* 0 if the key is absent */
};

struct channel_ref {
    const struct device *device;
    const struct channel *channel;
};

struct chain {
    const char *name;
    const struct channel_ref *links; /* from the fixed end; each has a gauge length */
    size_t link_count;
};

enum alarm_kind {
    ALARM_ON_CHANNEL,
    ALARM_ON_CHAIN,
    ALARM_ON_SILENCE,
    ALARM_ON_UNCHANGED, /* a `channel` with `unchanged_for` */
};

enum alarm_quantity {
    ALARM_OF_VALUE,
    ALARM_OF_CHANGE,
    ALARM_OF_MM_PER_M,
    ALARM_OF_DISPLACEMENT,
};

enum alarm_level {
    LEVEL_CLEAR,
    LEVEL_AMBER,
    LEVEL_RED,
};

struct limit {
    bool set;
    double low, high; /* a side with no limit is infinite */
};

struct alarm {
    const char *name;
    enum alarm_kind kind;
    struct channel_ref target; /* on silence, only its device */
    const struct chain *chain;
    enum alarm_quantity of;
    int64_t rate_over_ms; /* if not 0, the limits are per day, over this span */
    struct limit amber, red;
    double hysteresis;
    unsigned hold; /* readings in a row, at least 1 */
    int64_t silent_for_ms, unchanged_for_ms;
    int64_t interval_when_open_ms; /* 0 if it is not given */
    enum alarm_level level;        /* that those two raise; red by default */
    int64_t blind_after_ms;        /* its own, or else the site's key; 0 if neither is given */
};

enum destination_kind {
    DESTINATION_POSTGRES,
    DESTINATION_MQTT,
    DESTINATION_WEBHOOK,
    DESTINATION_SMTP,
    DESTINATION_COMMAND,
};

/* An entry of `forward` or `notify`. Names are unique across both. */
struct destination {
    const char *name;
    enum destination_kind kind;
    const char *address; /* the connection string, URL or program; NULL if address_file is set */
    const char *username;
    /* These four are as written, since a relative one may name a systemd credential. */
    const char *address_file; /* `webhook_file`, for a URL that is itself a secret */
    const char *password_file;
    const char *token_file;  /* a webhook's bearer token */
    const char *secret_file; /* what {{secret}} gives in `body` */
    const char *ca_file;
    bool tls_verify;
    const char *topic; /* MQTT's prefix; `plumbd` by default */
    const char *from;
    const char *const *to;
    size_t to_count;
    const char *body;         /* a webhook's template, which has been checked; or NULL */
    const char *content_type; /* set for every webhook of `notify`, and fit for a header */
    enum body_format body_format;
    const char *const *command; /* the program and its arguments, ending in NULL */
    int64_t timeout_ms;         /* of the command */
    bool levels[LEVEL_RED + 1]; /* amber and red; both by default */
    bool faults;                /* it hears of unknowns and faults; true by default */
    int64_t repeat_ms;          /* 0 for never */
};

struct heartbeat {
    const char *url;      /* NULL if there is no heartbeat; "" if url_file is set */
    const char *url_file; /* as written, like a destination's address_file */
    const char *ca_file;
    int64_t every_ms;
};

struct retention {
    int64_t readings_ms;    /* 0 keeps all */
    int64_t min_free_bytes; /* 0 never deletes for space */
};

struct site {
    const char *path;      /* of the file */
    const char *directory; /* that holds it */
    const void *source;    /* the file's bytes, as they were read */
    size_t source_size;
    const char *name;
    bool name_given; /* by the key `site`, and not taken from the host */
    const char *database;
    const char *socket;
    const char *forward_state; /* plumb-forward's folder; `forward` beside the log by default */
    int64_t interval_ms;       /* only the default for its buses */
    int64_t commit_interval_ms;
    int64_t blind_after_ms; /* 0 if it is not given: see blind_after_ms() */
    int64_t queue_bytes;    /* `queue_size`: readings held while the log cannot be written */
    struct retention retention;
    struct heartbeat heartbeat;

    const struct bus *buses;
    size_t bus_count;
    const struct chain *chains;
    size_t chain_count;
    const struct alarm *alarms;
    size_t alarm_count;
    const struct destination *forward;
    size_t forward_count;
    const struct destination *notify;
    size_t notify_count;
};

/* Reference counting, from any thread. The last site_unref() frees everything above. */
const struct site *site_ref(const struct site *site);
void site_unref(const struct site *site);

DEFINE_CLEANUP(const struct site *, site_unref)
#define AUTO_SITE CLEANUP(site_unref_cleanup)

/* An alarm's channels; for silence, one reference with only a device. Returns how many. */
size_t alarm_inputs(const struct alarm *alarm, const struct channel_ref **inputs);

/* How often an input gives a reading, at its device's own interval. */
int64_t alarm_input_pace_ms(struct channel_ref input);
/* That of its slowest. */
int64_t alarm_pace_ms(const struct alarm *alarm);

/* How long something that is looked at every pace_ms may go unwatched before a person is told.
 * `given_ms` is the key `blind_after`, or 0. */
int64_t blind_after_ms(int64_t given_ms, int64_t pace_ms);

/* Each fails with -ENOENT, suggesting a near name. A channel is DEVICE.CHANNEL. */
int site_find_bus(const struct site *site, const char *name, const struct bus **bus,
                  struct error *err);
int site_find_device(const struct site *site, const char *name, const struct device **device,
                     struct error *err);
int site_find_channel(const struct site *site, const char *name, struct channel_ref *channel,
                      struct error *err);
int device_find_channel(const struct device *device, const char *name,
                        const struct channel **channel, struct error *err);

/* NULL if it has no such channel. */
const struct channel *device_channel(const struct device *device, const char *name);

/* The configuration's words for these. Each list ends in NULL. */
extern const char *const alarm_level_names[];
extern const char *const alarm_quantity_names[];
const char *alarm_level_name(enum alarm_level level);
const char *alarm_quantity_name(enum alarm_quantity quantity);
