#include "service/verifier.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "store/read/alarm_basis.h"
#include "store/read/verification.h"
#include "store/salvage/rebuild.h"
#include "store/tables/events.h"

#define PASS_EVERY_MS (30 * MS_PER_DAY)
#define AFTER_START_MS MS_PER_MIN
#define AFTER_FAILURE_MS (10 * MS_PER_MIN)

/* About 100,000 rows, or 3 MB, in a second. */
#define ROWS_PER_STEP 5000
#define STEP_PAUSE_MS 50

/* Early for a board that is soon switched off, and then seldom, since it is a task of the writer.
 */
#define FIRST_SAVE_US (60 * US_PER_S)
#define SAVE_EVERY_US (600 * US_PER_S)

struct verifier {
    struct writer_task task; /* first, so that it leads back here */
    struct writer *writer;
    pthread_t thread;
    int64_t first_ms; /* when it first looks whether a pass is due */
    struct progress progress;
    struct verification pass; /* the thread's, or the writer's while the task is out */

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t wake;
    bool stopping, hurried;
    int64_t wake_ms; /* when a long sleep ends */
    bool task_is_out;
    int task_result;
    struct error task_err;
};

/* Returns false if the thread is to end. */
static bool pause_for(struct verifier *verifier, int64_t duration_ms)
{
    const int64_t until_us = clock_now_us() + duration_ms * US_PER_MS;

    pthread_mutex_lock(&verifier->lock);
    while (!verifier->stopping && clock_now_us() < until_us)
        thread_condition_wait(&verifier->wake, &verifier->lock, until_us);
    const bool going_on = !verifier->stopping;
    pthread_mutex_unlock(&verifier->lock);
    return going_on;
}

/* The same, but it also ends for verifier_hurry(), and when either clock says that it is time. */
static bool sleep_until(struct verifier *verifier, int64_t wake_ms)
{
    const int64_t until_us = clock_now_us() + (wake_ms - clock_utc_ms()) * US_PER_MS;

    pthread_mutex_lock(&verifier->lock);
    verifier->wake_ms = wake_ms;
    while (!verifier->stopping && !verifier->hurried && clock_now_us() < until_us &&
           clock_utc_ms() < wake_ms)
        thread_condition_wait(&verifier->wake, &verifier->lock, until_us);
    verifier->wake_ms = INT64_MAX;
    const bool going_on = !verifier->stopping;
    pthread_mutex_unlock(&verifier->lock);
    return going_on;
}

static int check_stopping(void *verifier, const char *doing, double done, struct error *err)
{
    (void)doing, (void)done;
    return pause_for(verifier, 0) ? 0 : error_set(err, -EINTR, "plumbd is stopping");
}

static int record(struct writer_task *task, struct db *db, struct error *err)
{
    const struct verification *pass = &((struct verifier *)task)->pass;

    const int r = damage_record(db, &pass->found, false, db_events(db), err);
    if (r < 0)
        return r;
    return pass->place.stage == VERIFIED ? damage_finish_verification(db, err)
                                         : damage_save_mark(db, verification_mark(pass), err);
}

static int ask_for_rebuild(struct writer_task *task, struct db *db, struct error *err)
{
    return rebuild_request(db, ((struct verifier *)task)->pass.found.elsewhere.text, err);
}

static void task_done(struct writer_task *task, int result, const struct error *err)
{
    struct verifier *verifier = (struct verifier *)task;

    pthread_mutex_lock(&verifier->lock);
    verifier->task_is_out = false;
    verifier->task_result = result;
    if (result < 0)
        verifier->task_err = *err;
    pthread_cond_signal(&verifier->wake);
    pthread_mutex_unlock(&verifier->lock);
}

/* Once the thread is to end, this leaves the task with the writer and gives -EINTR. */
static int have_writer_run(struct verifier *verifier,
                           int (*run)(struct writer_task *task, struct db *db, struct error *err),
                           struct error *err)
{
    pthread_mutex_lock(&verifier->lock);
    verifier->task_is_out = true;
    pthread_mutex_unlock(&verifier->lock);
    verifier->task = (struct writer_task){.run = run, .done = task_done};
    writer_submit(verifier->writer, &verifier->task);

    pthread_mutex_lock(&verifier->lock);
    while (verifier->task_is_out && !verifier->stopping)
        thread_condition_wait(&verifier->wake, &verifier->lock, INT64_MAX);
    const int r = verifier->stopping ? -EINTR : verifier->task_result;
    *err = verifier->task_err;
    pthread_mutex_unlock(&verifier->lock);
    return r;
}

static int save(struct verifier *verifier, struct error *err)
{
    struct damage_findings *found = &verifier->pass.found;
    struct error ignored;

    /* Recorded first, so that people are told even if the database cannot be rebuilt. */
    int r = have_writer_run(verifier, record, err);
    if (r != -EINTR && found->elsewhere.text[0])
        r = have_writer_run(verifier, ask_for_rebuild, &ignored) == -EINTR ? -EINTR : r;
    if (r >= 0)
        damage_findings_clear(found);
    return r;
}

static int make_pass(struct verifier *verifier, struct error *err)
{
    struct verification *pass = &verifier->pass;
    int64_t save_us = clock_now_us() + FIRST_SAVE_US;

    for (int more = 1; more > 0;) {
        more = verification_step(pass, err);
        if (more < 0 && more != -EINTR)
            return more;
        const bool stopping = more != 0 && !pause_for(verifier, MAX(pass->wait_ms, STEP_PAUSE_MS));
        if (more > 0 && !stopping && !damage_was_found(&pass->found) && clock_now_us() < save_us)
            continue;
        const int r = save(verifier, err);
        if (r < 0)
            return r;
        save_us = clock_now_us() + SAVE_EVERY_US;
    }
    return 0;
}

/* Gives when the next pass is due, and readies it. A database that cannot say is due now. */
static int64_t plan_pass(struct verifier *verifier)
{
    struct verification *pass = &verifier->pass;
    struct verification_mark mark = {0};
    int64_t verified_ms = 0;
    AUTO_DB struct db *db = NULL;
    struct error err;

    pthread_mutex_lock(&verifier->lock);
    const bool hurried = verifier->hurried;
    verifier->hurried = false;
    pthread_mutex_unlock(&verifier->lock);

    verification_clear(pass);
    pass->place = (struct verification_place){0};
    if (hurried || db_open_reading(pass->path, &db, &err) < 0 ||
        damage_read_verification(db, &verified_ms, &mark, &err) < 0)
        return 0;
    verification_resume(pass, mark);
    /* A time to come was written by a wrong clock, or is read by one. */
    if (mark.series_id > 0 || verified_ms == 0 || verified_ms > clock_utc_ms() + MS_PER_DAY)
        return 0;
    return verified_ms + PASS_EVERY_MS;
}

static void *run(void *argument)
{
    struct verifier *verifier = argument;
    bool failing = false;
    struct error err;

    for (int64_t wake_ms = verifier->first_ms; sleep_until(verifier, wake_ms);) {
        wake_ms = plan_pass(verifier);
        if (wake_ms != 0 && wake_ms > clock_utc_ms())
            continue;
        const int64_t began_ms = clock_utc_ms();
        const int r = make_pass(verifier, &err);
        if (r == -EINTR)
            break;
        if (r < 0 && !failing)
            log_warning("cannot verify the database, and will keep trying: %s", err.text);
        failing = r < 0;
        wake_ms = failing ? clock_utc_ms() + AFTER_FAILURE_MS : began_ms + PASS_EVERY_MS;
    }
    return NULL;
}

int verifier_start(const char *path, struct writer *writer, struct verifier **verifier,
                   struct error *err)
{
    struct verifier *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->writer = writer;
    made->first_ms = clock_utc_ms() + AFTER_START_MS;
    made->progress = (struct progress){check_stopping, made};
    made->pass = (struct verification){
        .path = path, .rows_per_step = ROWS_PER_STEP, .progress = &made->progress};
    made->hurried = alarm_basis_met_damage();
    made->wake_ms = INT64_MAX;
    pthread_mutex_init(&made->lock, NULL);
    thread_condition_init(&made->wake);

    const int r = thread_start(&made->thread, "verifier", run, made, err);
    if (r < 0) {
        verifier_free(made);
        return r;
    }
    *verifier = made;
    return 0;
}

void verifier_hurry(struct verifier *verifier)
{
    pthread_mutex_lock(&verifier->lock);
    verifier->hurried = true;
    pthread_cond_signal(&verifier->wake);
    pthread_mutex_unlock(&verifier->lock);
}

void verifier_review(struct verifier *verifier)
{
    if (alarm_basis_met_damage())
        verifier_hurry(verifier);
    pthread_mutex_lock(&verifier->lock);
    if (clock_utc_ms() >= verifier->wake_ms)
        pthread_cond_signal(&verifier->wake);
    pthread_mutex_unlock(&verifier->lock);
}

void verifier_stop(struct verifier *verifier)
{
    if (!verifier)
        return;
    pthread_mutex_lock(&verifier->lock);
    verifier->stopping = true;
    pthread_cond_signal(&verifier->wake);
    pthread_mutex_unlock(&verifier->lock);
    pthread_join(verifier->thread, NULL);
}

void verifier_free(struct verifier *verifier)
{
    if (!verifier)
        return;
    verification_clear(&verifier->pass);
    pthread_cond_destroy(&verifier->wake);
    pthread_mutex_destroy(&verifier->lock);
    free(verifier);
}
