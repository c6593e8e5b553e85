/* The client of the central schema. A batch's rows and its step are one transaction, and the
 * position is read back at each connection, so every row arrives once whatever is interrupted. */
#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "001-central.sql.h"
#include "002-corrections.sql.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/member.h"
#include "base/text.h"
#include "delivery/forward_position_json.h"
#include "forward/rows/pg_copy.h"
#include "forward/rows/sink.h"

#define SCHEMA_VERSION "1"
#define MAX_POLLS 32768
#define MAX_KNOWN 4096 /* channels and months remembered */

/* The timeout frees the locks of a site that loses power or its link within a transaction. */
#define BEGIN                                                                                      \
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = "       \
    "'2min';"

struct central {
    struct pg pg;
    char log_id[24], turn[24];
    json_t *known; /* what the server is known to have: channels' ids, and months */
    bool corrects; /* the schema has 002-corrections.sql */
    struct pg_copy copy;
};

struct known_key {
    char text[72];
};

static int has_schema(const struct pg *pg, struct error *err)
{
    AUTO_RESULT PGresult *result = NULL;
    const int r =
        pg_run(pg, "SELECT FROM pg_namespace WHERE nspname = 'plumbd'", NULL, &result, err);
    return r < 0 ? r : PQntuples(result) > 0;
}

static int create_schema(const struct pg *pg, struct error *err)
{
    int r = pg_run(pg, BEGIN "SELECT pg_advisory_xact_lock(1886156141, 0)", NULL, NULL, err);
    if (r >= 0)
        r = has_schema(pg, err); /* another site may have made it meanwhile */
    if (r == 0)
        r = pg_run(pg, embedded_001_central_sql, NULL, NULL, err);
    if (r >= 0)
        r = pg_run(pg, "COMMIT", NULL, NULL, err);
    return r < 0 ? error_prefix(err, r, "cannot create the schema plumbd") : 0;
}

static int prepare_schema(const struct pg *pg, struct error *err)
{
    AUTO_RESULT PGresult *result = NULL;
    int r = has_schema(pg, err);
    if (r == 0)
        r = create_schema(pg, err);
    if (r >= 0)
        r = pg_run(pg, "SELECT plumbd.version()", NULL, &result, err);
    if (r < 0)
        return r;
    const char *version = PQgetvalue(result, 0, 0);
    if (!text_equal(version, SCHEMA_VERSION))
        return error_set(err, -EMEDIUMTYPE,
                         "the central schema is version %s, and this plumb-forward knows only "
                         "version " SCHEMA_VERSION "; upgrade it",
                         version ? version : "unknown");
    return 0;
}

static int has_row(const struct pg *pg, const char *query, struct error *err)
{
    AUTO_RESULT PGresult *result = NULL;
    const int r = pg_run(pg, query, NULL, &result, err);
    return r < 0 ? r : PQntuples(result) > 0;
}

static int has_corrections(const struct pg *pg, struct error *err)
{
    return has_row(pg,
                   "SELECT FROM pg_proc WHERE proname = 'take_back'"
                   " AND pronamespace = 'plumbd'::regnamespace",
                   err);
}

static int owns_schema(const struct pg *pg, struct error *err)
{
    return has_row(pg,
                   "SELECT FROM pg_namespace WHERE nspname = 'plumbd'"
                   " AND pg_has_role(nspowner, 'USAGE')",
                   err);
}

/* Returns 1, or 0 if the schema lacks them and this role may not add them. */
static int prepare_corrections(const struct pg *pg, struct error *err)
{
    int r = has_corrections(pg, err);
    if (r != 0 || (r = owns_schema(pg, err)) <= 0)
        return r;

    /* The role is that of the first file's functions, so that each site's rights stay the same. */
    r = pg_run(pg,
               BEGIN "SELECT pg_advisory_xact_lock(1886156141, 0), set_config('role',"
                     " pg_get_userbyid(nspowner), true) FROM pg_namespace WHERE nspname = 'plumbd'",
               NULL, NULL, err);
    if (r >= 0)
        r = has_corrections(pg, err); /* another site may have added them meanwhile */
    if (r == 0)
        r = pg_run(pg, embedded_002_corrections_sql, NULL, NULL, err);
    if (r >= 0)
        r = pg_run(pg, "COMMIT", NULL, NULL, err);
    return r < 0 ? error_prefix(err, r, "cannot add to the schema plumbd") : 1;
}

static void central_close(void *connection)
{
    struct central *central = connection;
    PQfinish(central->pg.conn);
    json_decref(central->known);
    free(central);
}

DEFINE_CLEANUP(struct central *, central_close)
#define AUTO_CENTRAL CLEANUP(central_close_cleanup)

static int central_connect(const struct sender *sender, struct central **central, struct error *err)
{
    AUTO_CENTRAL struct central *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->known = json_object();
    int r = made->known ? pg_connect(sender, &made->pg, err) : error_no_memory(err);
    if (r >= 0)
        r = prepare_schema(&made->pg, err);
    if (r >= 0)
        r = prepare_corrections(&made->pg, err);
    if (r < 0)
        return r;
    made->corrects = r > 0;
    if (!made->corrects)
        log_warning("%s: the central schema cannot take corrections, so what was sent with a wrong "
                    "time will keep it; its owner should run 002-corrections.sql",
                    sender->state_file.name);
    *central = TAKE(made);
    return 0;
}

static int central_open(const struct sender *sender, struct forward_position *position,
                        void **connection, struct error *err)
{
    AUTO_CENTRAL struct central *central = NULL;
    AUTO_RESULT PGresult *result = NULL;
    int r = central_connect(sender, &central, err);
    if (r >= 0)
        r = pg_run(&central->pg, "SELECT * FROM plumbd.resume($1, $2)",
                   PG_VALUES(sender->site->name, position->log.text), &result, err);
    if (r < 0)
        return r;
    AUTO_JSON json_t *stored = json_loads(PQgetvalue(result, 0, 2), 0, NULL);
    if (!text_equal(json_get_text(stored, "log"), position->log.text))
        return error_set(err, -EBADMSG, "the server gave no position for this log");
    text_copy(central->log_id, sizeof(central->log_id), PQgetvalue(result, 0, 0));
    text_copy(central->turn, sizeof(central->turn), PQgetvalue(result, 0, 1));
    r = forward_position_from_json(stored, position, err);
    if (r < 0)
        return r;
    *connection = TAKE(central);
    return 0;
}

/* Each in a transaction of its own, so that no site waits for another's batch. */
static int make_partitions(struct central *central, const struct unsent_rows *unsent,
                           struct error *err)
{
    int64_t last_day = INT64_MIN;
    for (size_t i = 0; i < unsent->poll_count; i++) {
        const int64_t ts_ms = unsent->polls[i].ts_ms;
        if (ts_ms / MS_PER_DAY == last_day)
            continue;
        last_day = ts_ms / MS_PER_DAY;

        struct tm date = {0};
        struct known_key month, instant;
        gmtime_r(&(time_t){ts_ms / MS_PER_S}, &date);
        snprintf(month.text, sizeof(month.text), "%d-%d", date.tm_year, date.tm_mon);
        if (json_object_get(central->known, month.text))
            continue;
        snprintf(instant.text, sizeof(instant.text), "%" PRId64, ts_ms);
        const int r = pg_run(&central->pg, "SELECT plumbd.make_partition($1)",
                             PG_VALUES(instant.text), NULL, err);
        if (r < 0)
            return r;
        if (json_object_set_new(central->known, month.text, json_true()) < 0)
            return error_no_memory(err);
    }
    return 0;
}

static struct known_key channel_key(int64_t series_id, int64_t slot)
{
    struct known_key key;
    snprintf(key.text, sizeof(key.text), "%" PRId64 "/%" PRId64, series_id, slot);
    return key;
}

static int list_unknown_channels(const struct central *central, const struct unsent_rows *unsent,
                                 json_t *unknown, struct error *err)
{
    for (size_t i = 0; i < unsent->series_count; i++) {
        const struct unsent_series *series = &unsent->series[i];
        for (json_int_t slot = 0; slot < SERIES_SLOTS; slot++) {
            const struct series_channel *channel = &series->channels[slot];
            if (!channel->name ||
                json_object_get(central->known, channel_key(series->id, slot).text))
                continue;
            json_t *wanted =
                json_pack("{sI sI sI ss ss ss}", "series", (json_int_t)series->id, "first_ms",
                          (json_int_t)series->first_ms, "slot", slot, "device", series->device,
                          "channel", channel->name, "unit", channel->unit);
            if (json_array_append_new(unknown, wanted) < 0)
                return error_no_memory(err);
        }
    }
    return 0;
}

static int find_channels(struct central *central, const struct unsent_rows *unsent,
                         struct error *err)
{
    AUTO_JSON json_t *unknown = json_array();
    int r = list_unknown_channels(central, unsent, unknown, err);
    if (r < 0 || json_array_size(unknown) == 0)
        return r;
    AUTO_FREE char *text = json_to_line(unknown);
    if (!text)
        return error_no_memory(err);
    AUTO_RESULT PGresult *result = NULL;
    r = pg_run(&central->pg, "SELECT plumbd.find_channels($1, $2)",
               PG_VALUES(central->log_id, text), &result, err);
    if (r < 0)
        return r;
    if ((size_t)PQntuples(result) != json_array_size(unknown))
        return error_set(err, -EBADMSG, "the server did not number every channel");

    size_t i;
    json_t *channel;
    json_array_foreach (unknown, i, channel) {
        const struct known_key key =
            channel_key(member_integer(channel, "series"), member_integer(channel, "slot"));
        json_t *id = json_integer(strtoll(PQgetvalue(result, (int)i, 0), NULL, 10));
        if (json_object_set_new(central->known, key.text, id) < 0)
            return error_no_memory(err);
    }
    return 0;
}

/* Channel by channel, so that one channel's rows lie together in the table and its index. */
static int copy_series(struct central *central, const struct unsent_rows *unsent,
                       const struct unsent_series *series, struct error *err)
{
    int r = 0;
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++) {
        const int64_t id =
            member_integer(central->known, channel_key(series->id, (int64_t)slot).text);
        struct unsent_reading reading;
        for (size_t poll = 0; r >= 0 && poll < series->count; poll++)
            if (unsent_rows_get(unsent, series, poll, slot, &reading))
                r = copy_reading(&central->copy, id, series->polls[poll].ts_ms, &reading, err);
    }
    return r;
}

static int begin_with_readings(struct central *central, const struct unsent_rows *unsent,
                               struct error *err)
{
    if (unsent->poll_count == 0)
        return pg_run(&central->pg, BEGIN, NULL, NULL, err);
    int r = pg_run(&central->pg,
                   unsent->unsure ? BEGIN "COPY plumbd.unsure FROM STDIN (FORMAT binary)"
                                  : BEGIN "COPY plumbd.reading FROM STDIN (FORMAT binary)",
                   NULL, NULL, err);
    copy_begin(&central->copy, &central->pg);
    for (size_t i = 0; r >= 0 && i < unsent->series_count; i++)
        r = copy_series(central, unsent, &unsent->series[i], err);
    return r < 0 ? r : copy_end(&central->copy, err);
}

/* Before the batch that moves the position, so that an interruption only repeats it. */
static int take_back(const struct central *central, const json_t *change, struct error *err)
{
    AUTO_FREE char *text = json_to_line(change);
    if (!text)
        return error_no_memory(err);
    for (;;) {
        AUTO_RESULT PGresult *result = NULL;
        const int r = pg_run(&central->pg, "SELECT plumbd.take_back($1, $2, $3)",
                             PG_VALUES(central->log_id, central->turn, text), &result, err);
        if (r < 0 || text_equal(PQgetvalue(result, 0, 0), "0"))
            return r;
    }
}

/* Returns whether any of the rows has a corrected time in its key. */
static bool any_moved(const json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (member_known(json_array_get(rows, i), "shift_ms"))
            return true;
    return false;
}

/* Puts these instants back as they first were, so that the rows keep their keys. */
static void move_back(const json_t *rows, const char *const *instants)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        for (const char *const *name = instants; *name; name++)
            json_integer_set(json_object_get(row, *name),
                             member_integer(row, *name) - member_integer(row, "shift_ms"));
    }
}

/* For a schema that cannot take corrections: it gets no row twice. */
static void leave_out_corrections(struct unsent_rows *unsent)
{
    move_back(unsent->events, PG_VALUES("ts_ms"));
    move_back(unsent->outages, PG_VALUES("start_ms", "end_ms"));
    move_back(unsent->alarms, PG_VALUES("raised_ms"));
    for (size_t i = 0; unsent->changes && i < unsent->step.series_count; i++)
        unsent->step.series[i].again = (struct sent_again){0};
    json_array_clear(unsent->changes);
}

static int advance(const struct central *central, const struct unsent_rows *unsent,
                   struct error *err)
{
    AUTO_JSON json_t *rest =
        json_pack("{so sb sb sO* sO* sO* sO*}", "step", forward_position_to_json(&unsent->step),
                  "restored", unsent->restored, "unsure", unsent->unsure, "alarms", unsent->alarms,
                  "events", unsent->events, "outages", unsent->outages, "devices", unsent->devices);
    /* Jansson's own precision, of 17 digits, loses nothing. */
    AUTO_FREE char *text = json_dumps(rest, JSON_COMPACT);
    if (!text)
        return error_no_memory(err);
    const bool moved =
        any_moved(unsent->events) || any_moved(unsent->outages) || any_moved(unsent->alarms);
    const int r = moved && central->corrects
                      ? pg_run(&central->pg, "SELECT plumbd.make_way($1, $2)",
                               PG_VALUES(central->log_id, text), NULL, err)
                      : 0;
    if (r < 0)
        return r;
    return pg_run(&central->pg, "SELECT plumbd.advance($1, $2, $3)",
                  PG_VALUES(central->log_id, central->turn, text), NULL, err);
}

static int central_send(void *connection, struct unsent_rows *unsent, struct error *err)
{
    struct central *central = connection;
    /* After a restore, a series' id may mean another series. */
    if (unsent->restored || json_object_size(central->known) > MAX_KNOWN)
        json_object_clear(central->known);
    if (!central->corrects)
        leave_out_corrections(unsent);
    int r = make_partitions(central, unsent, err);
    for (size_t i = 0; r >= 0 && i < json_array_size(unsent->changes); i++)
        r = take_back(central, json_array_get(unsent->changes, i), err);
    if (r >= 0)
        r = find_channels(central, unsent, err);
    if (r >= 0)
        r = begin_with_readings(central, unsent, err);
    if (r >= 0)
        r = advance(central, unsent, err);
    return r < 0 ? r : pg_run(&central->pg, "COMMIT", NULL, NULL, err);
}

static int central_idle(void *connection, struct error *err)
{
    return pg_check(&((struct central *)connection)->pg, err);
}

/* Does all that a batch needs rights for, and rolls it back. */
static int central_trial(struct sender *sender, struct error *err)
{
    AUTO_CENTRAL struct central *central = NULL;
    int r = central_connect(sender, &central, err);
    if (r >= 0)
        r = pg_run(&central->pg,
                   BEGIN
                   "SELECT plumbd.make_partition(0), plumbd.find_channels(0, '[]');"
                   "SELECT plumbd.advance(log_id, turn, '{\"step\": {}, \"restored\": false}')"
                   " FROM plumbd.resume('', 'trial');"
                   "COPY plumbd.reading FROM STDIN",
                   NULL, NULL, err);
    if (r >= 0)
        r = pg_copy_end(&central->pg, err);
    return r < 0 ? r : pg_run(&central->pg, "ROLLBACK", NULL, NULL, err);
}

const struct sink sink_postgres = {
    .max_polls = MAX_POLLS,
    .open = central_open,
    .send = central_send,
    .idle = central_idle,
    .close = central_close,
    .trial = central_trial,
};
