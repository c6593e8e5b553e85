#include "commands/baseline_warning.h"

#include "alarm/inputs.h"
#include "base/text.h"
#include "calc/shows_movement.h"
#include "store/tables/alarms.h"

struct survey {
    const struct site *site;
    struct channel_ref chosen;
    char *warning;
    size_t count;
};

static bool is_covered(const struct survey *survey, struct channel_ref input)
{
    const struct channel_ref chosen = survey->chosen;

    if (chosen.device && chosen.device != input.device)
        return false;
    if (chosen.channel)
        return !input.channel || chosen.channel == input.channel;
    return !chosen.device || !input.channel || channel_shows_movement(survey->site, input);
}

static const char *effect_on(const struct alarm *alarm)
{
    if (alarm->of == ALARM_OF_VALUE)
        return "stays so";
    return alarm->rate_over_ms ? "its rate starts again, so it may clear"
                               : "may clear although nothing has moved back";
}

static int add_alarm(void *context, const struct alarm_row *row, struct error *err)
{
    struct survey *survey = context;
    const struct alarm *alarm = alarm_find(survey->site, row->name);
    const struct channel_ref *inputs;
    bool covered = false;
    (void)err;

    if (row->kind != ROW_LEVEL || !alarm)
        return 0;
    for (size_t i = alarm_inputs(alarm, &inputs); i-- > 0;)
        covered |= is_covered(survey, inputs[i]);
    if (!covered || survey->count++ >= CAUTION_MAX_ALARMS)
        return 0;

    if (survey->count == 1)
        text_copy(survey->warning, CAUTION_MAX_TEXT, "a new baseline sets the movement to zero");
    text_append(survey->warning, CAUTION_MAX_TEXT, "; the alarm %s is %s, and %s", row->name,
                alarm_level_name(row->level), effect_on(alarm));
    return 0;
}

int baseline_warning(struct db *db, const struct site *site, struct channel_ref chosen,
                     char *warning, struct error *err)
{
    struct survey survey = {.site = site, .chosen = chosen, .warning = warning};

    warning[0] = '\0';
    const int r = alarm_list_open(db, add_alarm, &survey, err);
    caution_count_rest(warning, survey.count);
    return MIN(r, 0);
}
