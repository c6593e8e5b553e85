#include "alarm/level.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"

struct cause_text {
    char text[64 + ALARM_MAX_WHO];
};

static struct cause_text describe_cause(const struct attribution *attribution)
{
    static const char *const phrases[] = {
        [ALARM_CAUSE_READING] = "",
        [ALARM_CAUSE_BEYOND_RANGE] = ", with a reading past the sensor's range",
        [ALARM_CAUSE_BASELINE] = ", after a new baseline or zero",
        [ALARM_CAUSE_REPLACE] = ", after the sensor was replaced",
        [ALARM_CAUSE_EXCLUSION] = ", after readings were excluded",
        [ALARM_CAUSE_CONFIGURATION] = ", after a change of the configuration",
    };
    struct cause_text text = {""};

    text_append(text.text, sizeof(text.text), "%s%s%s", phrases[attribution->cause],
                attribution->who[0] ? " by " : "", attribution->who);
    return text;
}

static void announce(const struct alarm_state *state, enum alarm_level was, bool anew,
                     const struct attribution *attribution, int64_t ts_ms)
{
    const struct event_sink events = state->transitions->events;
    const struct alarm_row *row = &state->row;
    const struct amount_text value = amount_format(state->value, row->unit);

    if (row->level == LEVEL_CLEAR) {
        event_emit(events, alarm_state_event(state, EVENT_ALARM_CLEARED, ts_ms), NULL,
                   "alarm %s has cleared: %s is %s%s", row->name, row->subject, value.text,
                   describe_cause(attribution).text);
        return;
    }
    const bool raised = was == LEVEL_CLEAR || (anew && row->level <= was);
    event_emit(events,
               alarm_state_event(state, raised ? EVENT_ALARM_RAISED : EVENT_ALARM_CHANGED, ts_ms),
               NULL, "alarm %s is %s%s: %s is %s, against a limit of %s%s", row->name,
               !raised && row->level < was ? "back to " : "", alarm_level_name(row->level),
               row->subject, value.text, amount_format(row->threshold, row->unit).text,
               describe_cause(attribution).text);
}

static void raise_peak(struct estimate *peak, double value, bool further, bool beyond_range)
{
    if (isnan(peak->value) || further || (beyond_range && value == peak->value))
        *peak = (struct estimate){.value = value, .beyond_range = beyond_range};
}

/* Returns true if the row's peak has changed. */
static bool copy_peak(struct alarm_state *state)
{
    struct alarm_row *row = &state->row;
    const struct estimate peak = row->low_side ? state->least : state->most;
    const bool changed = row->peak != peak.value || row->peak_beyond_range != peak.beyond_range;

    row->peak = peak.value;
    row->peak_beyond_range = peak.beyond_range;
    return changed;
}

/* Ends the open row, if there is one, and begins that of state->limit. */
static void change_row(struct alarm_state *state, double threshold, struct attribution attribution,
                       int64_t ts_ms)
{
    struct alarm_row *row = &state->row;
    const struct alarm_row before = *row;
    const enum alarm_level level = state->limit.level;
    const bool anew = before.level == LEVEL_CLEAR || before.low_side != state->limit.low_side ||
                      before.level == level;

    if (before.level != LEVEL_CLEAR) {
        row->followed = level != LEVEL_CLEAR;
        row->ended = attribution;
        transitions_end(state->transitions, row, ts_ms);
    }

    *row = alarm_row_blank(state->alarm, ROW_LEVEL);
    if (level != LEVEL_CLEAR) {
        row->level = level;
        row->raised_ms = ts_ms;
        row->low_side = state->limit.low_side;
        row->value = row->current = state->value;
        row->threshold = threshold;
        copy_peak(state);
        row->began = attribution;
        memcpy(row->problem, state->obstacle, sizeof(row->problem));
        memcpy(row->follows_uid, before.uid, sizeof(row->follows_uid));
        /* Whoever has acknowledged red need not be called again for amber. */
        if (!anew && level < before.level && before.acknowledged_ms != 0)
            row->acknowledged_ms = ts_ms;
        transitions_begin(state->transitions, row);
    }
    announce(state, before.level, anew, &attribution, ts_ms);
}

static void take_value(struct alarm_state *state, double value, struct evidence evidence,
                       bool beyond_range)
{
    struct alarm_row *row = &state->row;

    state->value = value;
    raise_peak(&state->least, evidence.least, evidence.least < state->least.value, beyond_range);
    raise_peak(&state->most, evidence.most, evidence.most > state->most.value, beyond_range);
    if (row->level == LEVEL_CLEAR)
        return;

    const bool peaked = copy_peak(state);
    if (peaked)
        alarm_state_remember(state);
    if (peaked || row->current != value)
        transitions_touch(state->transitions, row);
    row->current = value;
}

static void explain_value(struct alarm_state *state)
{
    struct alarm_row *row = &state->row;

    if (row->level == LEVEL_CLEAR || text_equal(row->problem, state->obstacle))
        return;
    memcpy(row->problem, state->obstacle, sizeof(row->problem));
    transitions_touch(state->transitions, row);
}

/* Once no change is under way. An estimate has `decided` the level only if it has raised it. */
static void settle(struct alarm_state *state, bool decided)
{
    if (state->row.level == LEVEL_CLEAR)
        state->least.value = state->most.value = NAN;
    if (decided && attributor_settle(&state->attributor))
        alarm_state_remember(state);
}

void level_step(struct alarm_state *state, struct evidence evidence, bool beyond_range,
                int64_t ts_ms)
{
    const struct alarm *alarm = state->alarm;
    const struct limit_state before = state->limit;
    const bool changed = limit_step(alarm, &state->limit, evidence);
    const struct limit_state *limit = &state->limit;

    if (memcmp(before.runs, limit->runs, sizeof(before.runs)) != 0 ||
        before.swing_run != limit->swing_run)
        alarm_state_remember(state);

    /* An estimate inside the limits would say that all is well. */
    if (changed && limit->level == before.level)
        take_value(state, limit->low_side ? evidence.least : evidence.most, evidence, beyond_range);
    else if (changed || !evidence.partial ||
             limit_level_of(alarm, evidence) >= MAX(limit->level, LEVEL_AMBER))
        take_value(state, limit_worst(alarm, limit->level, evidence), evidence, beyond_range);
    explain_value(state);

    if (changed)
        change_row(state, limit_crossed(alarm, limit),
                   limit->level < before.level ? attribute_fall(&state->attributor, alarm)
                                               : attribute_rise(&state->attributor, beyond_range),
                   ts_ms);
    if (!limit_is_changing(limit))
        settle(state, changed || !evidence.partial);
}

void level_set_by_span(struct alarm_state *state, int64_t span_ms, int64_t limit_ms, bool past,
                       int64_t ts_ms)
{
    const enum alarm_level level = past ? state->alarm->level : LEVEL_CLEAR;
    const double seconds = (double)span_ms / MS_PER_S;

    take_value(state, seconds, (struct evidence){seconds, seconds, false}, false);
    explain_value(state);
    state->limit = limit_state_at(level, false);
    /* Only an edit of `level` moves it between amber and red. */
    if (level != state->row.level)
        change_row(state, (double)limit_ms / MS_PER_S,
                   past && state->row.level != LEVEL_CLEAR
                       ? attribute_fall(&state->attributor, state->alarm)
                       : (struct attribution){0},
                   ts_ms);
    settle(state, true);
}

void level_withdraw(struct transitions *transitions, struct alarm_row row, const char *who,
                    struct alarm_time now)
{
    const enum alarm_level level = row.level;

    row.withdrawn = true;
    row.ended.cause = ALARM_CAUSE_CONFIGURATION;
    text_copy(row.ended.who, sizeof(row.ended.who), who);
    transitions_end(transitions, &row, now.ms);
    if (row.kind == ROW_LEVEL)
        event_emit(transitions->events,
                   (struct event){.kind = EVENT_ALARM_CLEARED, .ts_ms = now.ms}, NULL,
                   "alarm %s was closed while %s: the topology no longer has it on the %s",
                   row.name, alarm_level_name(level), row.subject);
}
