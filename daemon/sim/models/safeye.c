/* The SafEye 800 open-path gas detector. Gas figures are in hundredths of LEL.m. */
#include <math.h>

#include "base/clock.h"
#include "sim/models/models.h"

#define LETTERS(first, second) ((first) << 8 | (second))
#define ALIGNMENT_LASTS_MS 120000
#define STANDBY_LASTS_MS 20000

enum {
    GAS,
    TEMPERATURE,
    SUPPLY_VOLTAGE,
    SOURCE_COUNT
};

enum {
    CONDITION = SETTING_OWN,
    SETUP,
    GAIN_CONTROL,
    HEATER_MODE,
    HEATER_ON_TEMPERATURE,
    USER_TAG,
    TYPE,
    SERIAL_NUMBER,
    OPERATING_HOURS,
    FULL_SCALE,
    WARNING_LEVEL,
    ALARM_LEVEL,
    LATCHED,
    MODE,
    MODE_DELAY_MS,
    CALIBRATION_MS,
    ZEROINGS,
    MODE_SHOWN,    /* follows MODE after the delay */
    MODE_SINCE_US, /* when MODE was commanded */
    ZERO,          /* the gas that the last calibration took for clean air */
    STATE,
};

/* The first five are also the values of CONDITION. */
enum played_safeye {
    NORMAL,
    MAINTENANCE,
    BLOCKED,
    ALIGNMENT,
    FAULT,
    WARNING,
    ALARM
};
enum mode {
    MODE_NORMAL,
    MODE_ALIGNMENT,
    MODE_STANDBY,
    MODE_CALIBRATION,
    MODE_COUNT
};
enum {
    HEATER_OFF,
    HEATER_AUTOMATIC,
    HEATER_ON
};

enum {
    SETUP_READ_ONLY = 0x0003,
    SETUP_LATCHING = 1 << 10,
    SETUP_DISCRETE = 1 << 11,
    SETUP_ALARM_WHILE_BLOCKED = 1 << 12,
};

enum {
    INPUT_TYPE = 0x00,
    INPUT_SERIAL_NUMBER = 0x01,
    INPUT_STATUS = 0x02,
    INPUT_GAS = 0x03,
    INPUT_GAS_PERCENT = 0x04,
    INPUT_DETAILED_STATUS = 0x08,
    INPUT_GAS_AGAIN = 0x11,
    INPUT_TEMPERATURE = 0x15,
    INPUT_VOLTAGE = 0x16,
    INPUT_HOURS_HIGH = 0x17,
    INPUT_HOURS_LOW = 0x18,
    INPUT_RELAYS = 0x19,
    INPUT_HEATER = 0x1A,
    INPUT_FULL_SCALE = 0x20,
    INPUT_WARNING_LEVEL = 0x21,
    INPUT_ALARM_LEVEL = 0x22,
    INPUT_VERSION = 0x100,
    INPUT_END = 0x120,
};

enum {
    HOLDING_ADDRESS = 0x00,
    HOLDING_SETUP = 0x01,
    HOLDING_GAIN_CONTROL = 0x02,
    HOLDING_HEATER_MODE = 0x03,
    HOLDING_HEATER_ON_TEMPERATURE = 0x04,
    HOLDING_MODE = 0x10,
    HOLDING_TAG_HIGH = 0x20,
    HOLDING_TAG_LOW = 0x21,
};

static const char *const conditions[] = {"normal", "maintenance", "blocked", "alignment", "fault"};
static const char *const modes[MODE_COUNT] = {"AN", "AX", "AS", "AG"};

static const struct sensor_setting settings[] = {
    [CONDITION] = {"condition", NORMAL, 0, FAULT, conditions},
    [SETUP] = {"setup", 0, 0, UINT16_MAX, NULL},
    [GAIN_CONTROL] = {"gain_control", 0, 0, 2, NULL},
    [HEATER_MODE] = {"heater_mode", HEATER_AUTOMATIC, 0, HEATER_ON, NULL},
    [HEATER_ON_TEMPERATURE] = {"heater_on_temperature", 5, 0, 35, NULL},
    [USER_TAG] = {"user_tag", 0, 0, UINT32_MAX, NULL},
    [TYPE] = {"type", 0x0118, 0, UINT16_MAX, NULL},
    [SERIAL_NUMBER] = {"serial_number", 0, 0, UINT16_MAX, NULL},
    [OPERATING_HOURS] = {"operating_hours", 70000, 0, UINT32_MAX, NULL},
    [FULL_SCALE] = {"full_scale", 500, 1, UINT16_MAX, NULL},
    [WARNING_LEVEL] = {"warning_level", 100, 0, UINT16_MAX, NULL},
    [ALARM_LEVEL] = {"alarm_level", 300, 0, UINT16_MAX, NULL},
    [LATCHED] = {"latched", 0, 0, 1, NULL},
    [MODE] = {"mode", MODE_NORMAL, 0, MODE_CALIBRATION, modes},
    [MODE_DELAY_MS] = {"mode_delay_ms", 100, 0, 600000, NULL},
    [CALIBRATION_MS] = {"calibration_ms", 1000, 0, 600000, NULL},
    [ZEROINGS] = {"zeroings", 0, 0, INT32_MAX, NULL},
    [STATE] = {0},
};

static const struct source_spec sources[SOURCE_COUNT] = {
    {"gas", 100, false, .level = 0.04, .swing = 0.02, .noise = 0.008, 0, 5},
    {"temperature", 1, false, .level = AIR_MEAN + 6, .swing = AIR_SWING, .noise = 0.2, -40, 85},
    {"supply_voltage", 10, false, .level = 24, .swing = 0.2, .noise = 0.04, 18, 32},
};

/* Each state's register of discrete output, and its detailed status. */
static const struct {
    unsigned code_register;
    uint16_t letters;
} states[] = {
    [FAULT] = {0x28, LETTERS('F', ' ')},       [ALIGNMENT] = {0x29, LETTERS('X', ' ')},
    [MAINTENANCE] = {0x2B, LETTERS('M', '2')}, [BLOCKED] = {0x2C, LETTERS('O', ' ')},
    [NORMAL] = {0x2D, LETTERS('N', ' ')},      [WARNING] = {0x2E, LETTERS('W', ' ')},
    [ALARM] = {0x2F, LETTERS('A', ' ')},
};

/* Optical diagnostics, the obscuration delay, and the outputs in tenths of a milliampere. */
static const uint16_t constant_inputs[] = {
    [0x09] = 2,   [0x0A] = 2100, [0x0B] = 2050, [0x0C] = 1980, [0x0D] = 976,
    [0x0E] = 943, [0x0F] = 1001, [0x10] = 998,  [0x12] = 310,  [0x13] = 305,
    [0x14] = 295, [0x23] = 30,   [0x28] = 0,    [0x29] = 10,   [0x2A] = 20,
    [0x2B] = 30,  [0x2C] = 20,   [0x2D] = 40,   [0x2E] = 140,  [0x2F] = 190,
};

static const char version[2 * (INPUT_END - INPUT_VERSION)] = "plumbsim 1.0";

static struct source_spec describe(const struct sensor *sensor, size_t index)
{
    (void)sensor;
    return sources[index];
}

static void power_on(struct sensor *sensor)
{
    int64_t *stored = sensor->memory.settings;

    stored[LATCHED] = 0;
    stored[MODE] = stored[MODE_SHOWN] = MODE_NORMAL;
}

static void setting_changed(struct sensor *sensor, size_t index)
{
    int64_t *stored = sensor->memory.settings;

    if (index == SETTING_ADDRESS && !stored[SERIAL_NUMBER])
        stored[SERIAL_NUMBER] = 1000 + stored[SETTING_ADDRESS];
    if (index == MODE)
        stored[MODE_SINCE_US] = clock_now_us();
    if (index == MODE && stored[MODE] == MODE_ALIGNMENT)
        stored[LATCHED] = 0;
}

/* Each maintenance mode shows after a delay, and ends by itself. */
static void advance_mode(struct sensor *sensor)
{
    int64_t *stored = sensor->memory.settings;
    const int64_t lasts_ms[MODE_COUNT] = {INT64_MAX, ALIGNMENT_LASTS_MS, STANDBY_LASTS_MS,
                                          stored[CALIBRATION_MS]};
    const int64_t shown_ms =
        (clock_now_us() - stored[MODE_SINCE_US]) / US_PER_MS - stored[MODE_DELAY_MS];

    if (shown_ms >= lasts_ms[stored[MODE]]) {
        if (stored[MODE] == MODE_CALIBRATION) {
            stored[ZERO] = (int64_t)sensor->sensed[GAS];
            stored[ZEROINGS]++;
        }
        stored[MODE] = MODE_NORMAL;
    }
    if (shown_ms >= 0)
        stored[MODE_SHOWN] = stored[MODE];
}

static enum played_safeye state_for(const struct sensor *sensor, double gas)
{
    const int64_t *stored = sensor->memory.settings;
    const enum played_safeye condition = (enum played_safeye)stored[CONDITION];

    if (stored[MODE_SHOWN] != MODE_NORMAL && condition != FAULT)
        return ALIGNMENT;
    if (condition == BLOCKED && stored[STATE] == ALARM && stored[SETUP] & SETUP_ALARM_WHILE_BLOCKED)
        return ALARM;
    if (condition != NORMAL && condition != MAINTENANCE)
        return condition;
    if (gas >= (double)stored[ALARM_LEVEL])
        return ALARM;
    return gas >= (double)stored[WARNING_LEVEL] ? WARNING : condition;
}

static void measure(struct sensor *sensor)
{
    int64_t *stored = sensor->memory.settings;

    advance_mode(sensor);
    const double gas = fmax(sensor->sensed[GAS] - (double)stored[ZERO], 0);
    const bool sees = stored[MODE_SHOWN] == MODE_NORMAL &&
                      (stored[CONDITION] == NORMAL || stored[CONDITION] == MAINTENANCE);

    stored[STATE] = state_for(sensor, gas);
    if (stored[STATE] == ALARM && stored[SETUP] & SETUP_LATCHING && stored[MODE] == MODE_NORMAL)
        stored[LATCHED] = 1;
    sensor->output[GAS] = sees ? gas : 0;
}

static double share_of_full_scale(const struct sensor *sensor)
{
    return sensor->output[GAS] / (double)sensor_get(sensor, FULL_SCALE);
}

static uint16_t status(struct sensor *sensor)
{
    const bool discrete = sensor_get(sensor, SETUP) & SETUP_DISCRETE;
    const int64_t state =
        discrete && sensor_get(sensor, LATCHED) ? ALARM : sensor_get(sensor, STATE);
    const bool blind = sensor_get(sensor, CONDITION) == BLOCKED;
    uint16_t code = 0;

    if (!discrete && !blind && (state == NORMAL || state == WARNING || state == ALARM))
        return share_of_full_scale(sensor) > 1
                   ? 210
                   : (uint16_t)lround(40 + 160 * share_of_full_scale(sensor));
    sensor_load_register(sensor, TABLE_INPUT, states[state].code_register, &code);
    return code;
}

static uint16_t detailed_status(const struct sensor *sensor)
{
    const int64_t mode = sensor_get(sensor, MODE_SHOWN);

    if (mode != MODE_NORMAL && sensor_get(sensor, STATE) != FAULT)
        return (uint16_t)LETTERS(modes[mode][1], ' ');
    return states[sensor_get(sensor, STATE)].letters;
}

static uint16_t relays(const struct sensor *sensor)
{
    const int64_t state = sensor_get(sensor, STATE);
    const bool healthy = state != FAULT && state != BLOCKED && state != ALIGNMENT;
    const bool alarm = state == ALARM || sensor_get(sensor, LATCHED);

    return (uint16_t)(healthy | alarm << 1);
}

static bool heater_is_on(const struct sensor *sensor)
{
    if (sensor_get(sensor, HEATER_MODE) != HEATER_AUTOMATIC)
        return sensor_get(sensor, HEATER_MODE) == HEATER_ON;
    return sensor->output[TEMPERATURE] < (double)sensor_get(sensor, HEATER_ON_TEMPERATURE);
}

static int64_t input(struct sensor *sensor, unsigned reg)
{
    switch (reg) {
    case INPUT_TYPE:
        return sensor_get(sensor, TYPE);
    case INPUT_SERIAL_NUMBER:
        return sensor_get(sensor, SERIAL_NUMBER);
    case INPUT_STATUS:
        return status(sensor);
    case INPUT_GAS:
    case INPUT_GAS_AGAIN:
        return sensor_send_int32(sensor, GAS);
    case INPUT_GAS_PERCENT:
        return lround(100 * fmin(share_of_full_scale(sensor), 1));
    case INPUT_DETAILED_STATUS:
        return detailed_status(sensor);
    case INPUT_TEMPERATURE:
        return (uint8_t)sensor_send_int32(sensor, TEMPERATURE);
    case INPUT_VOLTAGE:
        return sensor_send_int32(sensor, SUPPLY_VOLTAGE);
    case INPUT_HOURS_HIGH:
        return sensor_get(sensor, OPERATING_HOURS) >> 16;
    case INPUT_HOURS_LOW:
        return sensor_get(sensor, OPERATING_HOURS);
    case INPUT_RELAYS:
        return relays(sensor);
    case INPUT_HEATER:
        return heater_is_on(sensor);
    case INPUT_FULL_SCALE ... INPUT_ALARM_LEVEL:
        return sensor_get(sensor, FULL_SCALE + reg - INPUT_FULL_SCALE);
    case INPUT_VERSION ... INPUT_END - 1:
        return LETTERS(version[2 * (reg - INPUT_VERSION)], version[2 * (reg - INPUT_VERSION) + 1]);
    default:
        return reg < ARRAY_SIZE(constant_inputs) ? constant_inputs[reg] : 0;
    }
}

static int64_t holding(const struct sensor *sensor, unsigned reg)
{
    switch (reg) {
    case HOLDING_ADDRESS:
        return sensor_get(sensor, SETTING_ADDRESS);
    case HOLDING_SETUP ... HOLDING_HEATER_ON_TEMPERATURE:
        return sensor_get(sensor, SETUP + reg - HOLDING_SETUP);
    case HOLDING_MODE:
        return LETTERS('A', modes[sensor_get(sensor, MODE)][1]);
    case HOLDING_TAG_HIGH:
        return sensor_get(sensor, USER_TAG) >> 16;
    case HOLDING_TAG_LOW:
        return sensor_get(sensor, USER_TAG);
    default:
        return 0;
    }
}

static bool begins_poll(const struct sensor *sensor, enum register_table table, unsigned first,
                        unsigned count)
{
    (void)sensor;
    return table == TABLE_INPUT && first <= INPUT_STATUS && first + count > INPUT_GAS;
}

static int load(struct sensor *sensor, enum register_table table, unsigned reg, uint16_t *value)
{
    if (reg >= (table == TABLE_INPUT ? INPUT_END : HOLDING_TAG_LOW + 1))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    *value = (uint16_t)(table == TABLE_INPUT ? input(sensor, reg) : holding(sensor, reg));
    return 0;
}

/* Only the next step of the zero calibration is taken; after its last step comes the first. */
static bool command_mode(struct sensor *sensor, uint16_t letters)
{
    const int64_t now = sensor_get(sensor, MODE);
    const int64_t next = now == MODE_CALIBRATION ? MODE_ALIGNMENT : now + 1;

    if (now != MODE_NORMAL && letters == LETTERS('A', modes[now][1]))
        return true;
    return letters == LETTERS('A', modes[next][1]) && sensor_try_set(sensor, MODE, next);
}

static int store(struct sensor *sensor, unsigned reg, uint16_t value, bool broadcast)
{
    const int64_t tag = sensor_get(sensor, USER_TAG);
    bool taken;

    switch (reg) {
    case HOLDING_ADDRESS:
        taken = !broadcast && value >= 1 && value <= 247 &&
                sensor_try_set(sensor, SETTING_ADDRESS, value);
        break;
    case HOLDING_SETUP:
        taken = sensor_try_set(sensor, SETUP,
                               (value & ~SETUP_READ_ONLY) |
                                   (sensor_get(sensor, SETUP) & SETUP_READ_ONLY));
        break;
    case HOLDING_GAIN_CONTROL:
        taken = value <= (broadcast ? 0 : 1) && sensor_try_set(sensor, GAIN_CONTROL, value);
        break;
    case HOLDING_HEATER_MODE:
    case HOLDING_HEATER_ON_TEMPERATURE:
        taken = sensor_try_set(sensor, SETUP + reg - HOLDING_SETUP, value);
        break;
    case HOLDING_MODE:
        taken = !broadcast && command_mode(sensor, value);
        break;
    case HOLDING_TAG_HIGH:
        taken = sensor_try_set(sensor, USER_TAG, (int64_t)value << 16 | (tag & 0xFFFF));
        break;
    case HOLDING_TAG_LOW:
        taken = sensor_try_set(sensor, USER_TAG, (tag & 0xFFFF0000) | value);
        break;
    default:
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    return taken ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
}

const struct personality safeye_personality = {
    .model = "safeye800",
    .settings = settings,
    .setting_count = ARRAY_SIZE(settings),
    .source_count = SOURCE_COUNT,
    .functions = FUNCTION_BIT(MODBUS_FC_READ_HOLDING_REGISTERS) |
                 FUNCTION_BIT(MODBUS_FC_READ_INPUT_REGISTERS) |
                 FUNCTION_BIT(MODBUS_FC_WRITE_SINGLE_REGISTER) |
                 FUNCTION_BIT(MODBUS_FC_WRITE_MULTIPLE_REGISTERS),
    .silence_characters = 4,
    .describe = describe,
    .power_on = power_on,
    .measure = measure,
    .setting_changed = setting_changed,
    .begins_poll = begins_poll,
    .load = load,
    .store = store,
};
