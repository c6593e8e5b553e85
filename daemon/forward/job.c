#include "forward/job.h"

#include <poll.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "forward/duties.h"

#define MIN_TICK_MS 100
#define MAX_TICK_MS 1000
#define COMPLAIN_EVERY_US (MS_PER_HOUR * US_PER_MS)
/* A position that merely moves is saved no more often, to spare the card. */
#define SAVE_EVERY_MS MS_PER_MIN

int job_new(const struct site *site, size_t index, int stop_fd, struct job **job, struct error *err)
{
    AUTO_JOB struct job *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    *made = (struct job){
        .site = site, .state_file = state_file_at(site, index), .stop_fd = stop_fd, .lock_fd = -1};
    if (made->state_file.destination) {
        made->destination = *made->state_file.destination;
        made->duty = index < site->forward_count ? &duty_ship : &duty_notify;
    } else {
        made->destination = (struct destination){.name = HEARTBEAT_NAME,
                                                 .kind = DESTINATION_WEBHOOK,
                                                 .address = site->heartbeat.url,
                                                 .address_file = site->heartbeat.url_file,
                                                 .ca_file = site->heartbeat.ca_file,
                                                 .tls_verify = true};
        made->duty = &duty_heartbeat;
    }
    made->state = calloc(1, MAX(made->duty->state_bytes, 1));
    if (!made->state)
        return error_no_memory(err);
    *job = TAKE(made);
    return 0;
}

void job_free(struct job *job)
{
    secrets_clear(&job->secrets);
    json_decref(job->position);
    close_cleanup(&job->lock_fd);
    free(job->state);
    free(job);
}

int job_wait(const struct job *job, int fd, short events, int64_t until_us)
{
    struct pollfd fds[] = {{.fd = job->stop_fd, .events = POLLIN}, {.fd = fd, .events = events}};
    int ready;
    do {
        const struct timespec timeout = clock_timespec(until_us - clock_now_us());
        ready = ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL);
    } while (ready < 0 && errno == EINTR);
    if (ready <= 0)
        return ready < 0 ? -errno : -ETIMEDOUT;
    return fds[0].revents ? -ECANCELED : fds[1].revents;
}

bool job_is_stopping(const struct job *job)
{
    return job_wait(job, -1, 0, 0) == -ECANCELED;
}

void job_save(struct job *job)
{
    struct error err;
    const bool failed =
        state_file_write(&job->state_file, &job->delivery_status, job->position, &err) < 0;
    if (failed && !job->unsaved)
        log_error("%s: %s; sending goes on, but a restart may repeat some of it",
                  job->state_file.name, err.text);
    job->changed = job->unsaved = failed;
    job->urgent = false;
    job->saved_ms = clock_utc_ms();
}

static void record_failure(struct job *job, int code, struct error *err)
{
    secrets_redact(&job->secrets, err);
    if (!job->delivery_status.failing || code != job->complained_code ||
        clock_now_us() - job->complained_us >= COMPLAIN_EVERY_US) {
        log_warning("%s: %s; will keep trying", job->state_file.name, err->text);
        job->complained_us = clock_now_us();
        job->complained_code = code;
        job->urgent = true;
    }
    job->delivery_status.failing = job->changed = true;
    job->delivery_status.current = false;
    job->delivery_status.error_ms = clock_utc_ms();
    job->delivery_status.error = *err;
}

static void record_success(struct job *job, const struct attempt *attempt)
{
    struct delivery_status *delivery_status = &job->delivery_status;
    const int64_t now_ms = clock_utc_ms();
    if (delivery_status->failing)
        log_info("%s: working again", job->state_file.name);
    job->urgent |= delivery_status->failing || delivery_status->current == attempt->more;
    job->changed |= attempt->delivered;
    delivery_status->failing = false;
    delivery_status->current = !attempt->more;
    if (attempt->delivered) {
        job->urgent |= delivery_status->success_ms == 0;
        delivery_status->success_ms = now_ms;
    }
    /* It never goes back, so that rows from a wrong clock do not show as decades of lag. */
    delivery_status->complete_ms =
        attempt->more ? MIN(MAX(delivery_status->complete_ms, attempt->complete_ms), now_ms)
                      : now_ms;
}

static int make_attempt(struct job *job, struct attempt *attempt, struct error *err)
{
    const int r =
        job->secrets.address ? 0 : secrets_read(job->site, &job->destination, &job->secrets, err);
    return r < 0 ? r : job->duty->deliver(job, attempt, err);
}

static void hang_up(struct job *job)
{
    if (job->duty->hang_up)
        job->duty->hang_up(job);
    secrets_clear(&job->secrets);
}

/* Between half and all of the pause, so that many sites do not return to a server in step. */
static int64_t jitter(int64_t pause_us)
{
    uint8_t random = UINT8_MAX;
    if (getrandom(&random, sizeof(random), GRND_NONBLOCK) < 0)
        return pause_us;
    return pause_us / 2 + pause_us / 2 * random / UINT8_MAX;
}

/* The log changes no faster than the daemon commits. */
static int64_t tick_us(const struct job *job)
{
    return MIN(MAX(job->site->commit_interval_ms, MIN_TICK_MS), MAX_TICK_MS) * US_PER_MS;
}

struct back_off {
    int64_t pause_us, until_us;
};

/* Returns true if there is more to do at once. */
static bool take_turn(struct job *job, struct back_off *back_off)
{
    struct error collecting, delivering;
    const int collected = job->duty->collect ? job->duty->collect(job, &collecting) : 0;
    if (collected <= 0 && clock_now_us() < back_off->until_us)
        return false;

    /* What is already collected goes out even while the log cannot be read. */
    struct attempt attempt = {0};
    const int r = make_attempt(job, &attempt, &delivering);
    if (r == -ECANCELED)
        return false;
    if (r < 0) {
        record_failure(job, r, &delivering);
        hang_up(job);
        back_off->pause_us =
            MIN(MAX(2 * back_off->pause_us, tick_us(job)), job->duty->longest_pause_us);
        back_off->until_us = clock_now_us() + jitter(back_off->pause_us);
        return false;
    }
    if (collected < 0)
        record_failure(job, collected, &collecting);
    else if (!attempt.waiting)
        record_success(job, &attempt);
    if (!attempt.waiting)
        *back_off = (struct back_off){0};
    return collected >= 0 && attempt.more;
}

static void *run(void *argument)
{
    struct job *job = argument;
    struct back_off back_off = {0};
    bool more;
    do {
        more = take_turn(job, &back_off);
        if (job->urgent || llabs(clock_utc_ms() - job->saved_ms) >=
                               (job->changed ? SAVE_EVERY_MS : STATE_FILE_REFRESH_MS))
            job_save(job);
    } while (job_wait(job, -1, 0, more ? 0 : clock_now_us() + tick_us(job)) != -ECANCELED);
    job_save(job);
    hang_up(job);
    return NULL;
}

int job_start(struct job *job, struct error *err)
{
    job->lock_fd = state_file_lock(&job->state_file, err);
    if (job->lock_fd < 0)
        return job->lock_fd;
    int r = state_file_read(&job->state_file, &job->delivery_status, &job->position, err);
    if (r == -EBADMSG)
        log_error("%s: %s; going on as at the first start", job->state_file.name, err->text);
    else if (r < 0)
        return r;
    if (!json_is_object(job->position))
        json_decref(TAKE(job->position));

    job->delivery_status.failing = job->delivery_status.current = false;
    job_save(job);
    r = thread_start(&job->thread, job->state_file.name, run, job, err);
    job->started = r >= 0;
    return r;
}

bool job_join(struct job *job, int64_t until_us)
{
    /* ThreadSanitizer knows this call, but not the one that takes a monotonic deadline. */
    while (job->started && pthread_tryjoin_np(job->thread, NULL) != 0) {
        if (clock_now_us() >= until_us)
            return false;
        poll(NULL, 0, 5);
    }
    job->started = false;
    return true;
}

int job_trial(struct job *job, struct error *err)
{
    int r = secrets_read(job->site, &job->destination, &job->secrets, err);
    if (r >= 0)
        r = job->duty->trial(job, err);
    if (r < 0)
        secrets_redact(&job->secrets, err);
    hang_up(job);
    return r;
}
