/* What a SafEye's registers say of its state, and so of its gas reading. */
#include <math.h>

#include "base/text.h"
#include "drivers/safeye.h"

/* The status register is the 4-20 mA output in tenths. In continuous mode: */
#define OUTPUT_NO_GAS 40
#define OUTPUT_FULL_SCALE 200
#define OUTPUT_OVER_RANGE 210

/* Where a code stands for several states, the earliest is taken. */
enum safeye_condition {
    STATE_FAULT,
    STATE_ALIGNMENT,
    STATE_BLOCKED,
    STATE_ALARM,
    STATE_WARNING,
    STATE_MAINTENANCE,
    STATE_NORMAL,
    STATE_UNKNOWN,
};

static const char *const state_names[] = {
    "fault", "alignment", "blocked", "alarm", "warning", "maintenance", "normal", "unknown",
};

/* In the order of their registers. */
static const struct {
    enum safeye_condition state;
    int factory_code;
} codes[] = {
    {STATE_FAULT, 0},    {STATE_ALIGNMENT, 10}, {STATE_BLOCKED, 20},  {STATE_MAINTENANCE, 30},
    {STATE_BLOCKED, 20}, {STATE_NORMAL, 40},    {STATE_WARNING, 140}, {STATE_ALARM, 190},
};

/* What is absent is NaN, which compares false with everything. */
struct detector {
    const struct reading *readings;
    double status, gas, full_scale, warning_level, alarm_level;
    unsigned setup;
    char letter; /* of the detailed status; 0 if absent */
};

struct gas_verdict {
    enum safeye_condition state;
    enum quality gas;
};

static double value_of(const struct reading *readings, size_t field)
{
    return readings[field].quality == QUALITY_ABSENT ? NAN : readings[field].raw;
}

static bool says_it_sees(const struct detector *detector)
{
    return detector->letter == 'N' || detector->letter == 'M';
}

static enum safeye_condition match_code(const struct detector *detector, bool discrete)
{
    enum safeye_condition found = STATE_UNKNOWN;
    bool normal = false;
    for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
        bool programmed = detector->status == value_of(detector->readings, SAFEYE_FIRST_CODE + i);
        bool factory = detector->status == codes[i].factory_code;
        bool trouble = codes[i].factory_code < OUTPUT_NO_GAS;
        if (discrete ? programmed : trouble && (programmed || factory)) {
            found = MIN(found, codes[i].state);
            normal |= codes[i].state == STATE_NORMAL;
        }
    }
    /* Some sites give a maintenance call the normal code, so as not to trip their controller. */
    return normal && found == STATE_MAINTENANCE && detector->letter == 'N' ? STATE_NORMAL : found;
}

static struct gas_verdict verdict_of(enum safeye_condition state)
{
    if (state == STATE_MAINTENANCE)
        return (struct gas_verdict){state, QUALITY_MAINTENANCE};
    bool measuring = state == STATE_NORMAL || state == STATE_WARNING || state == STATE_ALARM;
    return (struct gas_verdict){state, measuring ? QUALITY_GOOD : QUALITY_INVALID};
}

/* The output may be held at alarm, with no gas behind it, while the beam is blocked. */
static bool may_be_held(const struct detector *detector)
{
    return (detector->setup & (SETUP_LATCHING | SETUP_ALARM_WHEN_BLOCKED)) &&
           !says_it_sees(detector) && !(detector->gas >= detector->alarm_level);
}

static struct gas_verdict judge_discrete(const struct detector *detector)
{
    enum safeye_condition state = match_code(detector, true);
    if (state == STATE_ALARM && may_be_held(detector))
        return (struct gas_verdict){state, QUALITY_INVALID};
    return verdict_of(state);
}

static struct gas_verdict judge_continuous(const struct detector *detector)
{
    double status = detector->status;
    if (status < OUTPUT_NO_GAS)
        return verdict_of(match_code(detector, false));
    if (status > OUTPUT_FULL_SCALE && status != OUTPUT_OVER_RANGE)
        return verdict_of(STATE_UNKNOWN);

    /* One step of the output is allowed for its rounding. */
    double shown =
        (status + 1 - OUTPUT_NO_GAS) / (OUTPUT_FULL_SCALE - OUTPUT_NO_GAS) * detector->full_scale;
    if (shown >= detector->alarm_level && detector->gas < detector->warning_level &&
        may_be_held(detector))
        return (struct gas_verdict){STATE_ALARM, QUALITY_INVALID};
    if (status == OUTPUT_OVER_RANGE)
        return (struct gas_verdict){STATE_ALARM, QUALITY_OUT_OF_RANGE};
    if (detector->gas >= detector->alarm_level)
        return verdict_of(STATE_ALARM);
    if (detector->gas >= detector->warning_level)
        return verdict_of(STATE_WARNING);
    if (detector->gas < detector->warning_level)
        return verdict_of(STATE_NORMAL);
    return (struct gas_verdict){STATE_UNKNOWN, QUALITY_GOOD};
}

static struct gas_verdict judge(const struct detector *detector, bool has_setup)
{
    struct gas_verdict verdict = verdict_of(STATE_UNKNOWN);
    if (has_setup)
        verdict = detector->setup & SETUP_DISCRETE ? judge_discrete(detector)
                                                   : judge_continuous(detector);

    /* Alignment, standby and calibration blind it, whatever the output shows. */
    bool in_service = detector->letter == 'X' || detector->letter == 'S' || detector->letter == 'G';
    if (in_service && verdict.state != STATE_FAULT)
        return verdict_of(STATE_ALIGNMENT);
    if (detector->letter == 'M' && verdict.gas == QUALITY_GOOD)
        return (struct gas_verdict){
            verdict.state == STATE_NORMAL ? STATE_MAINTENANCE : verdict.state, QUALITY_MAINTENANCE};
    return verdict;
}

void safeye_label_detail(uint16_t detail, char *label, size_t size)
{
    int first = detail >> 8, second = detail & 0xFF;
    if (first <= ' ' || first > '~' || second < ' ' || second > '~')
        snprintf(label, size, "0x%04X", detail);
    else if (second == ' ')
        snprintf(label, size, "%c", first);
    else
        snprintf(label, size, "%c%c", first, second);
}

void safeye_interpret(struct reading *readings)
{
    struct detector detector = {
        .readings = readings,
        .status = value_of(readings, SAFEYE_STATE),
        .gas = value_of(readings, SAFEYE_GAS),
        .full_scale = value_of(readings, SAFEYE_FULL_SCALE),
        .warning_level = value_of(readings, SAFEYE_WARNING_LEVEL),
        .alarm_level = value_of(readings, SAFEYE_ALARM_LEVEL),
    };
    bool has_setup = readings[SAFEYE_SETUP].quality != QUALITY_ABSENT;
    if (has_setup)
        detector.setup = (unsigned)readings[SAFEYE_SETUP].raw;

    struct reading *detail = &readings[SAFEYE_DETAILED_STATUS];
    if (detail->quality != QUALITY_ABSENT) {
        detector.letter = (char)((uint16_t)detail->raw >> 8);
        safeye_label_detail((uint16_t)detail->raw, detail->label, sizeof(detail->label));
    }

    /* The status and both gas readings adjoin, so they come together or not at all. */
    struct reading *state = &readings[SAFEYE_STATE];
    if (state->quality == QUALITY_ABSENT)
        return;
    struct gas_verdict verdict = judge(&detector, has_setup);
    text_copy(state->label, sizeof(state->label), state_names[verdict.state]);
    readings[SAFEYE_GAS].quality = (uint8_t)verdict.gas;
    readings[SAFEYE_GAS_PERCENT].quality = (uint8_t)verdict.gas;
}
