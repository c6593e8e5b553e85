/* Ends a shelf before its time. */
#include <stdio.h>

#include "base/clock.h"
#include "base/member.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/alarm_name.h"
#include "commands/handler/call.h"
#include "store/tables/shelves.h"

static int serve_unshelve(struct db *db, struct call *call, struct error *err)
{
    const char *name = NULL;
    int r = call_required_text(call, "name", &name, err);
    if (r >= 0)
        r = shelf_remove(db, name, clock_utc_ms(), err);
    if (r == 0 && (r = alarm_name_check(call->site, name, err)) >= 0)
        return error_set(err, -ENOENT, "alarm %s is not shelved", name);
    if (r >= 0)
        r = alarm_name_record(call, name, EVENT_ALARM_UNSHELVED, "unshelved", err);
    return r < 0 ? r : call_reply(call, json_pack("{so}", "name", json_text(name)), err);
}

static int print_unshelved(const json_t *reply, struct error *err)
{
    (void)err;
    printf("%s is no longer shelved\n", member_text(reply, "name"));
    return 0;
}

static int run_unshelve(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *members = json_pack("{so}", "name", json_text(ctl_argument(ctl, 0)));
    const int r = ctl_add_note_or_words(ctl, 1, members, err);

    return r < 0 ? r : ctl_ask_and_print(ctl, TAKE(members), print_unshelved, err);
}

static const struct program_option options[] = {CTL_OPTION_NOTE, {0}};

const struct command unshelve_command = {
    .name = "unshelve",
    .arguments = "NAME [NOTE]",
    .min_arguments = 1,
    .max_arguments = NOTE_MAX_WORDS,
    .summary = "let a shelved alarm's messages go again",
    .options = options,
    .run = run_unshelve,
    .privileged = true,
    .on_log = serve_unshelve,
};
