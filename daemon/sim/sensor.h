/* One simulated instrument: what it senses, what it has stored, and what it has been asked. */
#pragma once

#include "base/json.h"
#include "model/site.h"
#include "sim/source.h"

#define SENSOR_MAX_SETTINGS 24
#define SENSOR_MAX_WRITES 1000 /* remembered; the oldest go */
#define SENSOR_MAX_PINS 64
#define EEPROM_WORDS 141 /* at the even locations 0 to 280 */

struct sensor;

/* Every model's settings start with these. */
enum {
    SETTING_ADDRESS,
    SETTING_BAUD,
    SETTING_THINK_MS,
    SETTING_OWN,
};

struct sensor_setting {
    const char *name;
    int64_t initial, min, max;
    const char *const *words; /* if set, the values 0 to max go by these names */
};

/* How a model behaves. Any function may be NULL. Those for Modbus return 0 or an exception code. */
struct personality {
    const char *model;
    const struct sensor_setting *settings; /* indexed from SETTING_OWN */
    size_t setting_count;
    size_t source_count;      /* 0 for as many as the model has channels */
    uint32_t functions;       /* a bit for each standard Modbus function it has */
    bool has_vendor_function; /* 0x6E */
    bool has_eeprom;
    unsigned silence_characters; /* that end a frame, if more than the standard's */

    struct source_spec (*describe)(const struct sensor *sensor, size_t index);
    void (*power_on)(struct sensor *sensor);
    /* Turns `sensed` into `output`, which starts as a copy of it. */
    void (*measure)(struct sensor *sensor);
    void (*setting_changed)(struct sensor *sensor, size_t index);

    bool (*begins_poll)(const struct sensor *sensor, enum register_table table, unsigned first,
                        unsigned count);
    int (*load)(struct sensor *sensor, enum register_table table, unsigned reg, uint16_t *value);
    int (*store)(struct sensor *sensor, unsigned reg, uint16_t value, bool broadcast);
};

/* All that a write can change. */
struct sensor_memory {
    int64_t settings[SENSOR_MAX_SETTINGS];
    uint16_t eeprom[EEPROM_WORDS];
};

struct register_pin {
    enum register_table table;
    uint16_t reg, value;
};

struct sensor {
    struct sensor *next; /* on its line */
    char name[SITE_MAX_NAME + 1];
    uint64_t key;
    const struct model *model;
    const struct personality *personality;
    double range_deg;
    struct sensor_memory memory;

    struct source *sources;
    size_t source_count;
    double sensed[MODEL_MAX_CHANNELS], output[MODEL_MAX_CHANNELS];
    uint64_t sent;  /* a bit for each output in the reply being made */
    bool spent;     /* its replay has ended */
    bool poll_open; /* its last channel is yet to be read over Modbus */

    struct register_pin pins[SENSOR_MAX_PINS];
    size_t pin_count;

    int64_t busy_until_us; /* when its last queued reply ends */
    int64_t shortest_silence_us;
    uint64_t requests, polls, replies;
    uint64_t exchanges; /* requests and streamed frames */
    json_t *writes, *faults;
};

/* Only the name, model, address and range of `device` are used. Its model must outlive the sensor.
 */
int sensor_new(const struct device *device, const struct bus *bus, struct world *world,
               struct sensor **sensor, struct error *err);
void sensor_free(struct sensor *sensor);

static inline int64_t sensor_get(const struct sensor *sensor, size_t setting)
{
    return sensor->memory.settings[setting];
}

void sensor_set(struct sensor *sensor, size_t setting, int64_t value);

/* sensor_set() if the value is within the setting's limits. */
bool sensor_try_set(struct sensor *sensor, size_t setting, int64_t value);

/* NULL past the last. One without a name is private to the model. */
const struct sensor_setting *sensor_setting(const struct sensor *sensor, size_t index);

int sensor_find_source(struct sensor *sensor, const char *name, struct source **source,
                       struct error *err);

/* Brings `sensed` and `output` up to that instant. */
void sensor_measure_at(struct sensor *sensor, int64_t utc_ms);
void sensor_measure(struct sensor *sensor);

/* Counts a poll and measures. False, from then on, when a replay has run out. */
bool sensor_begin_poll(struct sensor *sensor);

/* An output, noted as being part of the reply. The second wraps it as a register pair would. */
double sensor_send(struct sensor *sensor, size_t index);
int32_t sensor_send_int32(struct sensor *sensor, size_t index);

/* A new reference: an integer unless the channel is a float, and null for NaN. */
json_t *sensor_output_json(const struct sensor *sensor, size_t index);

void sensor_power_on(struct sensor *sensor);

/* Takes over `write`. */
void sensor_note_write(struct sensor *sensor, json_t *write);

/* A negative value lets the register go. */
int sensor_pin_register(struct sensor *sensor, enum register_table table, uint16_t reg, int value,
                        struct error *err);

/* The model's load(), unless the register is pinned. */
int sensor_load_register(struct sensor *sensor, enum register_table table, unsigned reg,
                         uint16_t *value);
