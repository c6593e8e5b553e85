#include "store/tables/configured_values.h"

#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "config/subject.h"
#include "store/sql.h"
#include "store/tables/edit_events.h"

struct recording {
    struct db *db;
    const struct site *site;
    bool first;
    int64_t listed; /* how many subjects of the site are */
    struct edit_events events;
    struct edited current;
};

static int note_edit(void *context, const struct edit *edit, struct error *err)
{
    struct recording *recording = context;
    char what[EVENT_MAX_DETAIL / 2] = "";

    edit_describe(edit, what, sizeof(what));
    return edit_events_add(&recording->events, &recording->current, what, NULL, err);
}

/* Returns 1 if the subject's row must be written. */
static int compare(struct recording *recording, const struct recorded_subject *subject,
                   const char *values, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    recording->current = (struct edited){subject->table->noun, subject->name, subject->device};
    int r = sql_select(recording->db,
                       "SELECT settings FROM configured_value WHERE noun = ?1 AND name = ?2",
                       SQL_ARGS(SQL_STR(subject->table->noun), SQL_STR(subject->name)), &rows, err);
    if (r >= 0)
        r = sql_next(recording->db, rows, err);
    if (r > 0 && text_equal(sql_text(rows, 0), values))
        return 0;

    if (r > 0)
        r = subject_each_edit(subject->table, sql_text(rows, 0), values, note_edit, recording, err);
    else if (r == 0 && subject->listed)
        r = edit_events_add(&recording->events, &recording->current, "added", values, err);
    return r < 0 ? r : 1;
}

static int record_subject(void *context, const struct recorded_subject *subject, struct error *err)
{
    struct recording *recording = context;
    AUTO_FREE char *values = subject_values(subject->table, subject->object);

    if (!values)
        return error_no_memory(err);
    recording->listed += subject->listed;
    const int r = recording->first ? 1 : compare(recording, subject, values, err);
    if (r <= 0)
        return r;
    return sql_run(recording->db, "REPLACE INTO configured_value VALUES (?1, ?2, ?3, ?4, ?5)",
                   SQL_ARGS(SQL_STR(subject->table->noun), SQL_STR(subject->name),
                            SQL_STR(subject->device), SQL_INT(subject->listed), SQL_STR(values)),
                   err);
}

static int keep_name(void *names, const struct recorded_subject *subject, struct error *err)
{
    char name[2 * SUBJECT_MAX_NAME];

    snprintf(name, sizeof(name), "%s %s", subject->table->noun, subject->name);
    if (subject->listed && json_object_set_new_nocheck(names, name, json_true()) < 0)
        return error_no_memory(err);
    return 0;
}

static int remove_absent(struct recording *recording, struct error *err)
{
    struct db *db = recording->db;
    AUTO_JSON json_t *present = json_object();
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = site_each_subject(recording->site, keep_name, present, err);
    if (r >= 0)
        r = sql_select(db,
                       "SELECT noun, name, device, settings, noun || ' ' || name"
                       " FROM configured_value WHERE listed",
                       NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct edited gone = {sql_text(rows, 0), sql_text(rows, 1), sql_text(rows, 2)};
        if (json_object_get(present, sql_text(rows, 4)))
            continue;
        r = edit_events_add(&recording->events, &gone, "removed", sql_text(rows, 3), err);
        if (r >= 0)
            r = sql_run(db, "DELETE FROM configured_value WHERE noun = ?1 AND name = ?2",
                        SQL_ARGS(SQL_STR(gone.noun), SQL_STR(gone.name)), err);
    }
    return r;
}

int configured_values_record(struct db *db, const struct site *site, struct error *err)
{
    struct recording recording = {.db = db, .site = site};
    int64_t listed = 0;

    /* The sum is NULL in an empty table. */
    const char *const count = "SELECT sum(listed) FROM configured_value";
    int r = sql_get_int(db, count, NULL, &listed, err);
    recording.first = r == 0;
    if (r >= 0)
        r = site_each_subject(site, record_subject, &recording, err);
    if (r >= 0)
        r = sql_get_int(db, count, NULL, &listed, err);
    if (r >= 0 && listed > recording.listed)
        r = remove_absent(&recording, err);
    if (r >= 0)
        r = edit_events_emit(&recording.events, db, err);
    edit_events_free(&recording.events);
    return MIN(r, 0);
}
