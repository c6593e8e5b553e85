/* What happens while an alarm cannot be evaluated. After a few polls it has a `problem`, which the
 * status and the journal show. After `blind_after` it has a row of the kind ROW_UNKNOWN, which
 * people are told of. */
#pragma once

#include "alarm/state.h"

#define PROBLEM_AWAITING_READING "waiting for a good reading"

/* How long an alarm may have no value before that is a problem. */
int64_t blindness_patience_us(const struct alarm *alarm);

/* Notes why an input gave no whole value. */
void blindness_obstruct(struct alarm_state *state, struct channel_ref source, const char *why,
                        const char *detail);
/* The same for an input that gave no reading at all. */
void blindness_obstruct_silent(struct alarm_state *state, const struct alarm_input *input);

/* NULL when it can be evaluated again. Only the start and the end of trouble are events. */
void blindness_set_problem(struct alarm_state *state, const char *problem, struct alarm_time now);
/* It has just been evaluated, and has its new value. */
void blindness_end(struct alarm_state *state, struct alarm_time now);

/* Gives it a problem if it has had no value for too long. Returns when to call it again. */
int64_t blindness_notice(struct alarm_state *state, struct alarm_time now);
/* When it is due to become unknown; INT64_MAX if it already is, or a pause excuses it. */
int64_t blindness_due_us(const struct alarm_state *state);
/* Call it for every alarm when one is due. It also makes one unknown that has missed two polls and
 * is due within one more, so that the sensors of a dead bus are reported together. */
void blindness_report(struct alarm_state *state, struct alarm_time now);
