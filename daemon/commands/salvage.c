#include "store/salvage/salvage.h"

#include <time.h>

#include "base/clock.h"
#include "base/member.h"
#include "commands/cli/ask.h"
#include "commands/cli/meter.h"
#include "commands/handler/call.h"
#include "store/salvage/salvage_file.h"

/* With no daemon, each request takes this many steps, as one commit. */
#define STEPS_PER_REQUEST 25
#define LOOK_EVERY_NS (100 * 1000 * 1000)

static int take_steps(struct db *db, const struct site *site, struct error *err)
{
    CLEANUP(salvager_clear) struct salvager salvager = {0};
    int r = SALVAGE_GOING;

    for (int i = 0; r > SALVAGE_IDLE && i < STEPS_PER_REQUEST; i++)
        r = salvage_step(&salvager, db, site, err);
    return r;
}

static int serve_salvage(struct db *db, struct call *call, struct error *err)
{
    const char *path = NULL;
    int64_t id = 0;

    int r = call->offline ? call_text(call, "file", &path, err)
                          : call_required_text(call, "file", &path, err);
    if (r < 0 || !path)
        return r < 0 ? r : take_steps(db, call->site, err);
    if (path[0] != '/')
        return error_set(err, -EINVAL, "\"file\" must be a whole path, from /");

    struct error what;
    error_write(&what, "salvage of %s begun", path);
    r = call_record(call, (struct event){.kind = EVENT_SALVAGE}, what.text, err);
    if (r >= 0)
        r = salvage_file(db, call->site, path, &id, err);
    return r < 0 ? r : call_reply(call, json_pack("{s:I}", "id", (json_int_t)id), err);
}

/* A connection of its own each time, since the database may be rebuilt meanwhile. Returns 1 if a
 * daemon is doing the work. */
static int look(struct ctl *ctl, int64_t id, struct salvage_progress *progress, struct error *err)
{
    AUTO_DB struct db *db = NULL;

    int r = db_open_reading(ctl_paths(ctl)->database, &db, err);
    if (r >= 0)
        r = salvage_read_progress(db, id, progress, err);
    return r < 0 ? r : db_has_writer(db);
}

static int follow(struct ctl *ctl, int64_t id, struct salvage_progress *progress, struct error *err)
{
    CLEANUP(meter_clear) struct meter meter;

    meter_start(&meter);
    for (int failures = 0;;) {
        AUTO_JSON json_t *reply = NULL;

        int r = look(ctl, id, progress, err);
        failures = r < 0 ? failures + 1 : 0;
        if (failures > 10 || (r >= 0 && progress->finished))
            return MIN(r, 0);
        if (r != 0)
            nanosleep(&(struct timespec){.tv_nsec = LOOK_EVERY_NS}, NULL);
        r = r == 0 ? ctl_ask(ctl, json_object(), &reply, err) : 0;
        if (r >= 0)
            r = progress_report(&meter.progress, "copying", progress->done, err);
        if (r < 0)
            return r;
    }
}

static int run_salvage(struct ctl *ctl, struct error *err)
{
    AUTO_FREE char *path = realpath(ctl_argument(ctl, 0), NULL);
    AUTO_JSON json_t *reply = NULL;
    struct salvage_progress progress = {0};

    if (!path)
        return error_errno(err, -errno, "cannot read %s", ctl_argument(ctl, 0));
    int r = ctl_ask(ctl, json_pack("{s:o}", "file", json_text(path)), &reply, err);
    if (r < 0)
        return r;
    r = follow(ctl, member_integer(reply, "id"), &progress, err);
    if (r < 0)
        return error_prefix(err, r, "the salvage goes on when plumbd next writes the log");
    if (progress.given_up)
        return error_set(err, -EIO, "%s", progress.summary.text);
    if (!ctl_wants_json(ctl)) {
        puts(progress.summary.text);
        return 0;
    }

    AUTO_JSON json_t *result = json_pack(
        "{s:o, s:I, s:I, s:b}", "file", json_text(path), "rows", (json_int_t)progress.added,
        "lost_polls", (json_int_t)progress.lost_polls, "damaged", progress.lost_pages > 0);
    return ctl_print_json(result, err);
}

const struct command salvage_command = {
    .name = "salvage",
    .arguments = "FILE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "copy in the readings of a damaged log or a backup",
    .run = run_salvage,
    .privileged = true,
    .on_log = serve_salvage,
};
