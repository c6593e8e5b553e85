#include "commands/adjust/action.h"

#include "base/clock.h"
#include "base/text.h"

static bool zeroes_by_tare(const struct device *device, const char *name)
{
    const struct action *action;
    struct setting tare;
    struct error absent;

    return text_equal(name, "zero") && action_find(device, name, &action, &absent) < 0 &&
           setting_find(device, "tare", &tare, &absent) == 0;
}

/* Returns 1 if the question was all that was asked. */
static int plan(struct call *call, const char *name, struct error *err)
{
    struct action_state *state = call->state;
    const struct device *device = state->instrument->device;
    char question[256];

    int r = action_find(device, name, &state->action, err);
    if (r < 0)
        return error_prefix(err, r, "%s", device->name);
    snprintf(question, sizeof(question), "run the %s of %s", state->action->title, device->name);
    return target_confirm(call, question, state->action->warning, text_equal(name, "zero"), err);
}

static void record(struct call *call, const char *how, const char *reason)
{
    struct action_state *state = call->state;
    const struct action_run *run = &state->run;
    char detail[2048];

    snprintf(detail, sizeof(detail), "%s %s", state->action->title, how);
    if (run->before.text[0])
        text_append(detail, sizeof(detail), ", from %s", run->before.text);
    if (run->after.text[0])
        text_append(detail, sizeof(detail), " to %s", run->after.text);
    if (reason)
        text_append(detail, sizeof(detail), ": %s", reason);
    const enum event_kind kind = text_equal(state->action->name, "zero") ? EVENT_ZERO : EVENT_RESET;
    target_record(call, state->instrument->device, kind, reason != NULL,
                  run->zero_moved && !state->zero_recorded, detail);
    state->zero_recorded = run->zero_moved;
}

/* `failure` is NULL if it went well. */
static void conclude(struct call *call, const char *failure)
{
    struct action_state *state = call->state;
    const struct action_run *run = &state->run;

    if (state->ended || !run->disturbed)
        return;
    state->ended = true;
    state->instrument->unsettled_until_us = clock_now_us();
    record(call, failure ? "did not finish" : "done", failure);
    json_object_update_new(
        call->reply, json_pack("{s:s, s:o, s:o, s:b}", "action", state->action->title, "old",
                               json_text_or_null(run->before.text), "new",
                               json_text_or_null(run->after.text), "new_series", run->zero_moved));
}

static int advance(struct call *call, struct error *err)
{
    struct action_state *state = call->state;
    struct instrument *instrument = state->instrument;
    struct action_run *run = &state->run;

    int r = run->disturbed ? 0 : target_claim(instrument, err);
    if (r == 0)
        r = state->action->step(instrument, run, err);
    if (r <= 0)
        return r;

    if (run->disturbed)
        instrument->unsettled_until_us = UNTIL_THE_END;
    /* Now, so that a power cut during the rest cannot lose the new zero. */
    if (run->zero_moved && !state->zero_recorded)
        record(call, "begun", NULL);
    if (run->doing && run->doing != state->shown)
        call->progress(call, json_pack("{s:s}", "doing", run->doing));
    state->shown = run->doing;
    call->resume_us = run->resume_us;
    return 1;
}

int action_step(const struct bus_access *access, struct call *call, const char *name,
                struct error *err)
{
    struct action_state *state = call->state;

    int r = target_find(access, call, &state->instrument, err);
    if (r < 0)
        return r;
    if (zeroes_by_tare(state->instrument->device, name))
        return change_step(access, call, "tare", "on", err);
    if (!state->action) {
        r = plan(call, name, err);
        if (r != 0)
            return MIN(r, 0);
    }

    r = target_prepare(state->instrument, call, &state->deferred, err);
    if (r == 0)
        r = advance(call, err);
    if (r <= 0)
        conclude(call, r < 0 ? err->text : NULL);
    if (r < 0)
        return error_prefix(err, r, "the %s of %s %s", state->action->title,
                            state->instrument->device->name,
                            state->run.disturbed ? "did not finish" : "was not begun");
    return r;
}

void action_end(const struct bus_access *access, struct call *call)
{
    (void)access;
    conclude(call, "the bus stopped");
}
