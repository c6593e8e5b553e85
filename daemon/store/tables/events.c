#include "store/tables/events.h"

#include <sys/param.h>

#include "base/text.h"
#include "model/site.h"
#include "store/sql.h"
#include "store/tables/pauses.h"

/* An event with its own copy of its text. */
struct uncommitted_event {
    struct commit_action action; /* first, so that an action leads back to its event */
    struct event event;
    char bus[SITE_MAX_NAME + 1], device[SITE_MAX_NAME + 1], detail[EVENT_MAX_DETAIL];
};

static int insert(void *db, const struct event *event, struct error *err)
{
    int r = sql_run(db, "INSERT INTO event (ts_ms, device, kind, detail) VALUES (?1, ?2, ?3, ?4)",
                    SQL_ARGS(SQL_INT(event->ts_ms), SQL_STR(event->device),
                             SQL_STR(event_kind_name(event->kind)), SQL_STR(event->detail)),
                    err);
    if (r >= 0 && event->new_zero)
        r = sql_run(db, "UPDATE device SET zeroing = zeroing + 1 WHERE name = ?1",
                    SQL_ARGS(SQL_STR(event->device)), err);
    if (r >= 0 && event->device && event->kind == EVENT_RESUMED)
        r = pause_set(db, event->device, 0, err);
    return MIN(r, 0);
}

static void write_to_journal(struct commit_action *action)
{
    event_to_journal(&((struct uncommitted_event *)action)->event);
}

static const char *keep_text(char *buffer, size_t size, const char *text)
{
    if (text)
        text_copy(buffer, size, text);
    return text ? buffer : NULL;
}

static int insert_and_journal(void *db, const struct event *event, struct error *err)
{
    const int r = insert(db, event, err);
    if (r < 0)
        return r;

    struct uncommitted_event *kept = malloc(sizeof(*kept));
    if (!kept)
        return error_no_memory(err);
    kept->action.run = write_to_journal;
    kept->event = *event;
    kept->event.bus = keep_text(kept->bus, sizeof(kept->bus), event->bus);
    kept->event.device = keep_text(kept->device, sizeof(kept->device), event->device);
    kept->event.detail = keep_text(kept->detail, sizeof(kept->detail), event->detail);
    sql_after_commit(db, &kept->action);
    return 0;
}

struct event_sink db_events(struct db *db)
{
    return (struct event_sink){insert_and_journal, db};
}

struct event_sink db_events_unjournalled(struct db *db)
{
    return (struct event_sink){insert, db};
}
