/* A SafEye's zero calibration and latch reset. Both step through its maintenance modes, in which it
 * is blind, and out of which it finds its own way. */
#include <string.h>

#include "drivers/registers.h"
#include "drivers/safeye.h"

#define DETAILED_STATUS_REGISTER 0x08
#define LOOK_EVERY_US (250 * US_PER_MS)

/* Commands a mode, unless that is 0, and waits for the detailed status to show it. */
struct action_stage {
    char mode;
    int patience_s;
    const char *doing;
};

/* The detector leaves alignment after about 120 s, standby after 20 and calibration within 60. */
static const struct action_stage zero_stages[] = {
    {'X', 120, "entering alignment"},
    {'S', 20, "entering standby"},
    {'G', 20, "starting the calibration"},
    {0, 90, "calibrating, for up to a minute"},
};

static const struct action_stage reset_stages[] = {
    {'X', 120, "entering alignment"},
    {'S', 20, "entering standby"},
    {0, 40, "waiting for it to leave standby, about 20 s"},
};

struct sequence {
    const struct action_stage *stages;
    size_t count;
    bool needs_clear_air;
};

static int describe(struct instrument *instrument, struct setting_text *text, struct reading *state,
                    struct reading *gas, struct error *err)
{
    struct poll_result result;
    int r = instrument_poll(instrument, false, &result, err);
    if (r < 0)
        return r;
    *state = result.sample.readings[SAFEYE_STATE];
    *gas = result.sample.readings[SAFEYE_GAS];
    if (state->quality == QUALITY_ABSENT)
        return error_set(err, -EREMOTEIO, "%s", result.refused.text);
    if (gas->quality == QUALITY_INVALID)
        snprintf(text->text, sizeof(text->text), "%s", state->label);
    else
        snprintf(text->text, sizeof(text->text), "%s, gas %s LEL.m", state->label,
                 number_format(gas->raw / 100).text);
    return 0;
}

static int check_before(struct instrument *instrument, const struct sequence *sequence,
                        struct action_run *run, struct error *err)
{
    struct reading state, gas;
    int r = describe(instrument, &run->before, &state, &gas, err);
    if (r < 0 || !sequence->needs_clear_air)
        return r;
    if (strcmp(state.label, "normal") != 0 && strcmp(state.label, "maintenance") != 0)
        return error_set(err, -EPERM,
                         "its state is %s, and zeroing in gas would hide that gas afterwards; it "
                         "must be normal or maintenance",
                         state.label);
    return 0;
}

static int begin_stage(struct instrument *instrument, const struct action_stage *stage,
                       struct action_run *run, struct error *err)
{
    run->doing = stage->doing;
    run->deadline_us = clock_now_us() + stage->patience_s * US_PER_S;
    if (!stage->mode)
        return 0;
    run->disturbed = true;
    run->zero_moved |= stage->mode == 'G';
    const uint16_t command = (uint16_t)('A' << 8 | stage->mode);
    int r = registers_write(instrument, SAFEYE_MODE_REGISTER, 1, &command, err);
    /* If only the reply was lost, the detailed status will show it. */
    return is_line_fault(r) ? 0 : r;
}

/* Returns 1 once the stage is over, and 0 until then. */
static int look(struct instrument *instrument, const struct sequence *sequence,
                const struct action_stage *stage, const struct action_run *run, struct error *err)
{
    uint16_t detail = 0;
    int r = registers_read(instrument, TABLE_INPUT, DETAILED_STATUS_REGISTER, 1, &detail, err);
    if (r == -ECANCELED || r == -ENOTCONN)
        return r;
    char letter = (char)(detail >> 8);
    bool in_service = letter == 'X' || letter == 'S' || letter == 'G';
    if (r == 0 && (stage->mode ? letter == stage->mode : !in_service)) {
        if (stage->mode || !sequence->needs_clear_air || letter == 'N')
            return 1;
        char label[8];
        safeye_label_detail(detail, label, sizeof(label));
        return error_set(err, -EREMOTEIO,
                         "it ended with detailed status %s, not N; see the detector's manual",
                         label);
    }
    if (clock_now_us() < run->deadline_us)
        return 0;
    if (r < 0)
        return error_prefix(err, r, "lost the detector while %s", stage->doing);
    return error_set(err, -ETIMEDOUT,
                     "still %s after %d s; the detector returns to normal by itself", stage->doing,
                     stage->patience_s);
}

/* run->stage counts the stages begun. */
static int step(struct instrument *instrument, const struct sequence *sequence,
                struct action_run *run, struct error *err)
{
    int r = run->stage == 0
                ? check_before(instrument, sequence, run, err)
                : look(instrument, sequence, &sequence->stages[run->stage - 1], run, err);
    if (r < 0)
        return r;
    if (r == 1 && (size_t)run->stage == sequence->count) {
        struct reading state, gas;
        struct error ignored;
        describe(instrument, &run->after, &state, &gas, &ignored);
        return 0;
    }
    if (r == 1 || run->stage == 0)
        r = begin_stage(instrument, &sequence->stages[run->stage++], run, err);
    run->resume_us = clock_now_us() + LOOK_EVERY_US;
    return r < 0 ? r : 1;
}

static int step_zero(struct instrument *instrument, struct action_run *run, struct error *err)
{
    static const struct sequence zero = {zero_stages, ARRAY_SIZE(zero_stages), true};
    return step(instrument, &zero, run, err);
}

static int step_reset(struct instrument *instrument, struct action_run *run, struct error *err)
{
    static const struct sequence reset = {reset_stages, ARRAY_SIZE(reset_stages), false};
    return step(instrument, &reset, run, err);
}

const struct action safeye_actions[] = {
    {"zero", "zero calibration",
     "the detector is blind for about a minute, and any gas in its path now will be hidden "
     "afterwards",
     step_zero},
    {"reset", "latch reset", "the detector is blind for about 20 s", step_reset},
    {0},
};
