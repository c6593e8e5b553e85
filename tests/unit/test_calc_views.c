/* calc/ gives what the SQL views give. Seeded histories, with edits and changes of zero, go both
 * through the real writer and through a tracker that sees the database only at a baseline or a
 * restart. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <semaphore.h>
#include <string.h>
#include <sys/param.h>

#include "alarm_rig.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "calc/calibration.h"
#include "calc/chain.h"
#include "calc/movement.h"
#include "calc/round.h"
#include "store/read/alarm_basis.h"
#include "store/read/rate_past.h"
#include "store/sql.h"
#include "store/tables/baselines.h"
#include "store/write/feed.h"
#include "store/write/writer.h"

#define SEEDS 12
#define ROUNDS 150
#define LINKS 2
#define INTERVAL_MS 400
#define RATE_OVER_MS 8000

struct played_link {
    int scale, length_m, coefficient, serial_number; /* as in configure() */
    bool hides_serial_number, same_as_last;
    bool changed_at_rest;    /* no zero since the one before its serial number has been cut short */
    bool correction_toggled; /* its coefficient has been both zero and not */
    double zero, tilt;
    struct feed *feed;
    struct tracker *tracker;
};

struct story {
    struct writer_task task; /* first, so that a task leads back to its story */
    sem_t done;
    int result;
    unsigned short random[3];
    char folder[64], database[80];
    const struct site *site;
    struct writer *writer;
    struct db *db;
    struct played_link links[LINKS];
    int64_t due_ms;
    unsigned compared;
};

static int pick(struct story *story, int count)
{
    return (int)(nrand48(story->random) % count);
}

static struct channel_ref target_of(const struct story *story, size_t link)
{
    return story->site->chains->links[link];
}

static void task_done(struct writer_task *task, int result, const struct error *err)
{
    struct story *story = (struct story *)task;
    (void)err;
    story->result = result;
    sem_post(&story->done);
}

static int do_nothing(struct writer_task *task, struct db *db, struct error *err)
{
    (void)task, (void)db, (void)err;
    return 0;
}

static int ignore_baseline(void *context, const struct baseline_record *record, struct error *err)
{
    (void)context, (void)record, (void)err;
    return 0;
}

static int take_baselines(struct writer_task *task, struct db *db, struct error *err)
{
    const struct story *story = (struct story *)task;
    const struct baseline_order order = {
        .recent = true, .to_ms = INT64_MAX, .now_ms = story->due_ms, .who = "test"};
    int r = 0;

    for (size_t i = 0; r >= 0 && i < LINKS; i++)
        r = baseline_take(db, target_of(story, i), &order, ignore_baseline, NULL, err);
    return r;
}

/* After all that is queued. */
static int commit(struct story *story,
                  int (*run)(struct writer_task *, struct db *, struct error *))
{
    story->task = (struct writer_task){.run = run, .done = task_done};
    writer_submit(story->writer, &story->task);
    sem_wait(&story->done);
    return story->result;
}

/* Starts or reloads, as the daemon would. */
static void configure(struct story *story)
{
    char yaml[2048];
    struct error err;

    int length = snprintf(
        yaml, sizeof(yaml),
        "database: %s\ninterval: %dms\n"
        "chains: [{name: wall, links: [d0.tilt_x, d1.tilt_x]}]\n"
        "alarms: [{name: creep, channel: d0.tilt_x, of: displacement, red: 1, rate_over: %dms}]\n"
        "buses:\n- name: deck\n  serial: /dev/null\n  devices:\n",
        story->database, INTERVAL_MS, RATE_OVER_MS);
    for (int i = 0; i < LINKS; i++) {
        const struct played_link *link = &story->links[i];
        char identity[64] = "";
        if (!link->hides_serial_number)
            text_append(identity, sizeof(identity), " serial_number: s%d,", link->serial_number);
        if (!link->hides_serial_number && link->same_as_last)
            text_append(identity, sizeof(identity), " same_sensor_as: s%d,",
                        link->serial_number - 1);
        length += snprintf(yaml + length, sizeof(yaml) - (size_t)length,
                           "  - {name: d%d, model: solar2, address: %d,%s channels:"
                           " {tilt_x: {scale: %de-4, offset: 0.3, gauge_length: %dm,"
                           " temperature_coefficient: %de-3}}}\n",
                           i, i + 1, identity, link->scale, link->length_m, link->coefficient);
    }
    AUTO_SITE const struct site *old = story->site;
    story->site = parse_site(yaml);

    for (size_t i = 0; old && i < LINKS; i++)
        feed_close(story->links[i].feed);
    if (old)
        writer_set_site(story->writer, story->site);
    else
        assert_int_equal(writer_start(story->site, NULL, &story->writer, &err), 0);
    for (size_t i = 0; i < LINKS; i++) {
        struct played_link *link = &story->links[i];
        const struct channel_ref target = target_of(story, i);
        assert_int_equal(
            feed_open(story->writer, story->site, target.device, story->due_ms, &link->feed, &err),
            0);
        if (link->tracker)
            tracker_configure(link->tracker, target);
    }
    assert_int_equal(commit(story, do_nothing), 0);
}

static void load_trackers(struct story *story)
{
    CLEANUP(alarm_basis_free) struct alarm_basis basis = {.site = story->site};
    struct error err;

    assert_int_equal(alarm_basis_read(story->db, &basis, false, &err), 0);
    for (size_t i = 0; i < basis.channel_count; i++) {
        struct stored_channel *stored = &basis.channels[i];
        tracker_free(story->links[i].tracker);
        assert_int_equal(
            tracker_new(&stored->start, stored->target, &story->links[i].tracker, &err), 0);
    }
}

static void play_round(struct story *story);

static void disturb(struct story *story)
{
    const size_t index = (size_t)pick(story, LINKS);
    struct played_link *link = &story->links[index];
    const bool was_corrected = link->coefficient != 0;

    switch (pick(story, 60)) {
    case 0:
        link->scale = (pick(story, 4) ? 1 : -1) * (5 + pick(story, 10));
        break;
    case 1:
        link->length_m = 1 + pick(story, 3);
        break;
    case 2:
        link->coefficient = pick(story, 3);
        configure(story);
        /* A tracker keeps too few readings to choose again which of them are usable. */
        if ((link->coefficient != 0) != was_corrected) {
            link->correction_toggled = true;
            load_trackers(story);
        }
        return;
    case 3:
        link->serial_number++;
        link->changed_at_rest = link->tracker && tracker_segment(link->tracker);
        link->hides_serial_number = false;
        link->same_as_last = pick(story, 4) == 0;
        link->zero = pick(story, 4000);
        link->scale = pick(story, 2) ? link->scale : 5 + pick(story, 10);
        configure(story);
        /* The same, if the old sensor gets an earlier coefficient back. */
        if (link->correction_toggled)
            load_trackers(story);
        return;
    case 4:
    case 5:
        link->changed_at_rest = link->changed_at_rest && tracker_segment(link->tracker);
        link->zero = pick(story, 4000);
        event_emit(writer_events(story->writer),
                   (struct event){.kind = EVENT_TARE,
                                  .device = target_of(story, index).device->name,
                                  .new_zero = true},
                   NULL, "tared");
        if (link->tracker)
            tracker_new_zero(link->tracker, false);
        return;
    case 6:
        if (commit(story, take_baselines) >= 0)
            load_trackers(story);
        return;
    case 7:
        load_trackers(story);
        return;
    case 8:
        link->hides_serial_number = !link->hides_serial_number;
        break;
    case 9:
        /* Nor can it measure again the noise from before a change that is taken back. */
        if (!link->changed_at_rest || !tracker_segment(link->tracker))
            return;
        link->hides_serial_number = false;
        link->same_as_last = true;
        configure(story);
        play_round(story);
        load_trackers(story);
        return;
    default:
        return;
    }
    configure(story);
}

static struct reading spoil(struct story *story, double raw)
{
    const int quality = pick(story, 30);

    return (struct reading){.raw = raw,
                            .quality = (uint8_t)(quality <= QUALITY_INVALID ? quality : 0)};
}

static void assert_same(double in_c, sqlite3_stmt *row, int column)
{
    const double in_sql = sql_number(row, column);

    if (in_c != in_sql && !(isnan(in_c) && isnan(in_sql)))
        fail_msg("%s is %.17g in C and %.17g in SQL", sqlite3_column_name(row, column), in_c,
                 in_sql);
}

static void select_row(struct story *story, const char *sql, const struct sql_value *args,
                       sqlite3_stmt **row)
{
    struct error err = {"no row"};

    int r = sql_select(story->db, sql, args, row, &err);
    if (r >= 0)
        r = sql_next(story->db, *row, &err);
    if (r <= 0)
        fail_msg("%s", err.text);
}

/* Returns the link's displacement, if it is good. */
static double compare_poll(struct story *story, size_t index, const struct sample *sample)
{
    const struct channel_ref target = target_of(story, index);
    const struct tracker *tracker = story->links[index].tracker;
    const struct segment *segment = tracker ? tracker_segment(tracker) : NULL;
    const struct reading reading = sample->readings[0];
    AUTO_ROWS sqlite3_stmt *row = NULL;

    select_row(story,
               "SELECT value, m.quality, change, mm_per_m, displacement_mm FROM readings r"
               " LEFT JOIN (SELECT * FROM movement WHERE device = ?1 AND ts_ms = ?2) m"
               " WHERE r.device = ?1 AND r.channel = 'tilt_x' AND r.ts_ms = ?2",
               SQL_ARGS(SQL_STR(target.device->name), SQL_INT(sample->ts_ms)), &row);
    assert_same(reading.quality == QUALITY_INVALID
                    ? NAN
                    : calibration_apply(target.channel->calibration, reading.raw),
                row, 0);
    assert_int_equal(segment != NULL, !sql_is_null(row, 1));
    if (!segment)
        return NAN;

    const struct movement movement = movement_of(segment, reading, sample->readings[2]);
    assert_string_equal(quality_name(movement.quality), sql_text(row, 1));
    assert_same(movement.change, row, 2);
    assert_same(movement.mm_per_m, row, 3);
    assert_same(movement.displacement_mm, row, 4);
    story->compared += movement.quality == QUALITY_GOOD;
    return movement.quality == QUALITY_GOOD ? movement.displacement_mm : NAN;
}

static void compare_chain(struct story *story, const double *links_mm, int64_t ts_ms)
{
    const struct chain_shape shape = chain_sum(links_mm, LINKS);
    const int64_t length_ms = round_length_ms(story->site->chains);
    const int64_t start_ms = round_start_ms(ts_ms, length_ms);
    AUTO_ROWS sqlite3_stmt *row = NULL;

    select_row(story,
               "SELECT count(cumulative_mm), min(cumulative_mm), max(cumulative_mm) FROM profiles"
               " WHERE chain = 'wall' AND ts_ms >= ?1 AND ts_ms < ?2",
               SQL_ARGS(SQL_INT(start_ms), SQL_INT(start_ms + length_ms)), &row);
    assert_int_equal(shape.known, sqlite3_column_int(row, 0));
    /* The view passes its sums through JSON, which keeps 15 digits. */
    assert_true(shape.known == 0 || (fabs(shape.least_mm - sql_number(row, 1)) < 1e-10 &&
                                     fabs(shape.most_mm - sql_number(row, 2)) < 1e-10));
}

/* The manual's rule: the middle by value of the five readings nearest to one span earlier. */
static void compare_rate(struct story *story, double now_mm, int64_t ts_ms)
{
    CLEANUP(rate_history_free) struct rate_history past = {0};
    struct timed_value earlier[RATE_CANDIDATES];
    AUTO_ROWS sqlite3_stmt *row = NULL;
    struct error err;

    assert_int_equal(rate_past_read(story->db, story->site->alarms, ts_ms, &past, &err), 0);
    const size_t count = rate_history_earlier(&past, ts_ms, INTERVAL_MS, earlier);
    const double rate = rate_per_day((struct timed_value){ts_ms, now_mm}, earlier, count);

    select_row(
        story,
        "WITH wide AS (SELECT ts_ms, displacement_mm AS mm, abs(ts_ms - (?1 - ?3)) AS off FROM "
        "private_movement"
        "   WHERE device = 'd0' AND channel = 'tilt_x' AND code = 0"
        "     AND baseline_id = (SELECT max(id) FROM baseline WHERE device = 'd0')"
        "     AND ts_ms BETWEEN ?1 - ?3 - ?3 / 10 - ?4 AND ?1 - ?3 + ?3 / 10),"
        " five AS (SELECT * FROM wide WHERE off <= 2.5 * ?4 OR (SELECT min(off) FROM wide) > 2.5 * "
        "?4"
        "   ORDER BY off LIMIT 5)"
        " SELECT (SELECT (?2 - mm) * 86400000 / (?1 - ts_ms) FROM five ORDER BY mm, ts_ms"
        "   LIMIT 1 OFFSET (SELECT (count(*) - 1) / 2 FROM five)) AS rate",
        SQL_ARGS(SQL_INT(ts_ms), SQL_NUM(now_mm), SQL_INT(RATE_OVER_MS), SQL_INT(INTERVAL_MS)),
        &row);
    assert_same(rate, row, 0);
}

static void play_round(struct story *story)
{
    struct sample samples[LINKS];
    double links_mm[LINKS];

    for (size_t i = 0; i < LINKS; i++) {
        struct played_link *link = &story->links[i];
        struct sample *sample = &samples[i];
        link->tilt += pick(story, 20) ? pick(story, 3) - 1 : pick(story, 200) - 100;
        sample->ts_ms = story->due_ms + 10 * (int64_t)i + pick(story, 10);
        sample->readings[0] = spoil(story, link->zero + link->tilt);
        sample->readings[1] = GOOD(0);
        sample->readings[2] = spoil(story, 2000 + pick(story, 300));
        assert_true(feed_sample(link->feed, story->due_ms, sample));
        if (link->tracker)
            tracker_take(link->tracker, sample->ts_ms, sample->readings[0], sample->readings[2]);
    }
    story->due_ms += INTERVAL_MS;
    assert_int_equal(commit(story, do_nothing), 0);

    for (size_t i = 0; i < LINKS; i++)
        links_mm[i] = compare_poll(story, i, &samples[i]);
    compare_chain(story, links_mm, samples[0].ts_ms);
    if (!isnan(links_mm[0]))
        compare_rate(story, links_mm[0], samples[0].ts_ms);
}

static void clean_up(struct story *story)
{
    static const char *const endings[] = {"", "-wal", "-shm", "-lock"};
    struct error err;

    for (size_t i = 0; i < LINKS; i++) {
        feed_close(story->links[i].feed);
        tracker_free(story->links[i].tracker);
    }
    db_close(story->db);
    assert_int_equal(writer_stop(story->writer, &err), 0);
    site_unref(story->site);
    for (size_t i = 0; i < ARRAY_SIZE(endings); i++) {
        char path[96];
        snprintf(path, sizeof(path), "%s%s", story->database, endings[i]);
        unlink(path);
    }
    rmdir(story->folder);
    sem_destroy(&story->done);
}

static void movement_chains_and_rates_equal_the_views(void **state)
{
    unsigned compared = 0;
    (void)state;

    log_set_level(LOG_ERR);
    for (unsigned short seed = 1; seed <= SEEDS; seed++) {
        struct story story = {
            .random = {seed, seed, seed},
            .folder = "/tmp/plumbd-calc-XXXXXX",
            .links = {{.scale = 10, .length_m = 2, .coefficient = 1}, {.scale = 10, .length_m = 1}},
            .due_ms = round_start_ms(clock_utc_ms() - MS_PER_DAY, INTERVAL_MS),
        };
        struct error err;

        sem_init(&story.done, 0, 0);
        assert_non_null(mkdtemp(story.folder));
        snprintf(story.database, sizeof(story.database), "%s/log.db", story.folder);
        configure(&story);
        assert_int_equal(db_open_reading(story.database, &story.db, &err), 0);
        for (int round = 0; round < ROUNDS; round++) {
            if (round == 5 && commit(&story, take_baselines) >= 0)
                load_trackers(&story);
            play_round(&story);
            disturb(&story);
        }
        compared += story.compared;
        clean_up(&story);
    }
    assert_true(compared > SEEDS * ROUNDS * LINKS / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(movement_chains_and_rates_equal_the_views),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
