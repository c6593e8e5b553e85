#include "store/read/event_journal.h"

#include "base/log.h"
#include "base/text.h"
#include "store/sql.h"

static const struct {
    const char *kind;
    int priority;
} kinds[] = {
    {EVENT_ALARM_RAISED, LOG_WARNING},
    {EVENT_ALARM_CHANGED, LOG_WARNING},
    {EVENT_ALARM_CLEARED, LOG_NOTICE},
    {EVENT_ALARM_ACKNOWLEDGED, LOG_NOTICE},
    {EVENT_ALARM_PROBLEM, LOG_WARNING},
    {EVENT_ALARM_PROBLEM_ENDED, LOG_NOTICE},
    {EVENT_BASELINE, LOG_NOTICE},
    {EVENT_REPLACE, LOG_NOTICE},
    {EVENT_NOTE, LOG_INFO},
};

void news_free(struct news *news)
{
    json_decref(TAKE(news->waiting));
}

int news_rewind(struct news *news, struct db *db, struct error *err)
{
    int64_t newest_id = 0;
    const int r = sql_get_int(db, "SELECT max(id) FROM event", NULL, &newest_id, err);
    if (r < 0)
        return r;
    /* Ids start again in a log that has taken a damaged one's place. */
    news->told_id = news->started ? MIN(news->told_id, newest_id) : newest_id;
    news->collected_id = news->told_id;
    news->started = true;
    news_free(news);
    return 0;
}

static int keep(struct news *news, sqlite3_stmt *row, struct error *err)
{
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        if (!text_equal(kinds[i].kind, sql_text(row, 1)))
            continue;
        if (!news->waiting)
            news->waiting = json_array();
        json_t *item =
            json_pack("[ioo]", (int)i, json_text(sql_text(row, 2)), json_text(sql_text(row, 3)));
        return json_array_append_new(news->waiting, item) < 0 ? error_no_memory(err) : 0;
    }
    return 0;
}

int news_collect(struct news *news, struct db *db, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT id, kind, device, detail FROM event WHERE id > ?1 ORDER BY id",
                       SQL_ARGS(SQL_INT(news->collected_id)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        news->collected_id = sqlite3_column_int64(rows, 0);
        r = keep(news, rows, err);
    }
    return r;
}

void news_tell(struct news *news)
{
    for (size_t i = 0; i < json_array_size(news->waiting); i++) {
        const json_t *item = json_array_get(news->waiting, i);
        const json_int_t kind = json_integer_value(json_array_get(item, 0));
        const struct log_subject subject = {
            .device = json_string_value(json_array_get(item, 1)),
            .kind = kinds[kind].kind,
        };
        /* A note is an operator's words, and must not pass for the daemon's. */
        log_about(kinds[kind].priority, subject, "%s%s",
                  text_equal(subject.kind, EVENT_NOTE) ? "note: " : "",
                  json_string_value(json_array_get(item, 2)));
    }
    news->told_id = news->collected_id;
    news_free(news);
}
