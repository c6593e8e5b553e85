#include "commands/handler/caution.h"

#include "base/member.h"
#include "base/text.h"

int caution_raise(struct call *call, const char *warning, const char *question, struct error *err)
{
    char text[2 * CAUTION_MAX_TEXT] = "";

    if (warning[0])
        text_append(text, sizeof(text), "warning: %s\n", warning);
    text_append(text, sizeof(text), "%s", question);

    const bool asks = question[0] && member_true(call->request, "ask_first") &&
                      !member_is(call->request, "agreed", text);
    if (!asks && !warning[0])
        return 0;
    if (json_object_set_new(call->reply, asks ? "question" : "warning",
                            json_text(asks ? text : warning)) < 0)
        return error_no_memory(err);
    return asks;
}

void caution_count_rest(char *warning, size_t count)
{
    if (count > CAUTION_MAX_ALARMS)
        text_append(warning, CAUTION_MAX_TEXT, "; and %zu more: see `plumbctl alarms`",
                    count - CAUTION_MAX_ALARMS);
}
