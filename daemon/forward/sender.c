#include "forward/sender.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "forward/sender_kinds.h"

#define MIN_TICK_MS 100
#define MAX_TICK_MS 1000
#define COMPLAIN_EVERY_US (MS_PER_HOUR * US_PER_MS)
/* A position that merely moves is saved no more often, to spare the card. */
#define SAVE_EVERY_MS MS_PER_MIN

int sender_new(const struct site *site, size_t index, int stop_fd, struct sender **sender,
               struct error *err)
{
    AUTO_SENDER struct sender *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    *made = (struct sender){
        .site = site, .state_file = state_file_at(site, index), .stop_fd = stop_fd, .lock_fd = -1};
    if (made->state_file.destination) {
        made->destination = *made->state_file.destination;
        made->kind = index < site->forward_count ? &sender_forward : &sender_notify;
    } else {
        made->destination = (struct destination){.name = HEARTBEAT_NAME,
                                                 .kind = DESTINATION_WEBHOOK,
                                                 .address = site->heartbeat.url,
                                                 .address_file = site->heartbeat.url_file,
                                                 .ca_file = site->heartbeat.ca_file,
                                                 .tls_verify = true};
        made->kind = &sender_heartbeat;
    }
    made->state = calloc(1, MAX(made->kind->state_bytes, 1));
    if (!made->state)
        return error_no_memory(err);
    *sender = TAKE(made);
    return 0;
}

void sender_free(struct sender *sender)
{
    secrets_clear(&sender->secrets);
    if (sender->state && sender->kind->clear)
        sender->kind->clear(sender);
    close_cleanup(&sender->lock_fd);
    free(sender->state);
    free(sender);
}

int sender_wait(const struct sender *sender, int fd, short events, int64_t until_us)
{
    struct pollfd fds[] = {{.fd = sender->stop_fd, .events = POLLIN}, {.fd = fd, .events = events}};
    int ready;
    do {
        const struct timespec timeout = clock_timespec(until_us - clock_now_us());
        ready = ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL);
    } while (ready < 0 && errno == EINTR);
    if (ready <= 0)
        return ready < 0 ? -errno : -ETIMEDOUT;
    return fds[0].revents ? -ECANCELED : fds[1].revents;
}

bool sender_is_stopping(const struct sender *sender)
{
    return sender_wait(sender, -1, 0, 0) == -ECANCELED;
}

static int write_state_file(const struct sender *sender, struct error *err)
{
    AUTO_JSON json_t *position = sender->kind->store ? sender->kind->store(sender) : json_null();
    if (!position)
        return error_no_memory(err);
    return state_file_write(&sender->state_file, &sender->delivery_status, position, err);
}

void sender_save(struct sender *sender)
{
    struct error err;
    const bool failed = write_state_file(sender, &err) < 0;
    if (failed && !sender->unsaved)
        log_error("%s: %s; sending goes on, but a restart may repeat some of it",
                  sender->state_file.name, err.text);
    sender->changed = sender->unsaved = failed;
    sender->urgent = false;
    sender->saved_ms = clock_utc_ms();
}

static void record_failure(struct sender *sender, int code, struct error *err)
{
    secrets_redact(&sender->secrets, err);
    if (!sender->delivery_status.failing || code != sender->complained_code ||
        clock_now_us() - sender->complained_us >= COMPLAIN_EVERY_US) {
        log_warning("%s: %s; will keep trying", sender->state_file.name, err->text);
        sender->complained_us = clock_now_us();
        sender->complained_code = code;
        sender->urgent = true;
    }
    sender->delivery_status.failing = sender->changed = true;
    sender->delivery_status.current = false;
    sender->delivery_status.error_ms = clock_utc_ms();
    sender->delivery_status.error = *err;
}

static void record_success(struct sender *sender, const struct attempt *attempt)
{
    struct delivery_status *delivery_status = &sender->delivery_status;
    const int64_t now_ms = clock_utc_ms();
    if (delivery_status->failing)
        log_info("%s: working again", sender->state_file.name);
    sender->urgent |= delivery_status->failing || delivery_status->current == attempt->more;
    sender->changed |= attempt->delivered;
    delivery_status->failing = false;
    delivery_status->current = !attempt->more;
    if (attempt->delivered) {
        sender->urgent |= delivery_status->success_ms == 0;
        delivery_status->success_ms = now_ms;
    }
    /* It never goes back, so that rows from a wrong clock do not show as decades of lag. */
    delivery_status->complete_ms =
        attempt->more ? MIN(MAX(delivery_status->complete_ms, attempt->complete_ms), now_ms)
                      : now_ms;
}

static int make_attempt(struct sender *sender, struct attempt *attempt, struct error *err)
{
    const int r = sender->secrets.address
                      ? 0
                      : secrets_read(sender->site, &sender->destination, &sender->secrets, err);
    return r < 0 ? r : sender->kind->deliver(sender, attempt, err);
}

static void hang_up(struct sender *sender)
{
    if (sender->kind->hang_up)
        sender->kind->hang_up(sender);
    secrets_clear(&sender->secrets);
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
static int64_t tick_us(const struct sender *sender)
{
    return MIN(MAX(sender->site->commit_interval_ms, MIN_TICK_MS), MAX_TICK_MS) * US_PER_MS;
}

struct back_off {
    int64_t pause_us, until_us;
};

/* Returns true if there is more to do at once. */
static bool take_turn(struct sender *sender, struct back_off *back_off)
{
    struct error collecting, delivering;
    const int collected = sender->kind->collect ? sender->kind->collect(sender, &collecting) : 0;
    if (collected <= 0 && clock_now_us() < back_off->until_us)
        return false;

    /* What is already collected goes out even while the log cannot be read. */
    struct attempt attempt = {0};
    const int r = make_attempt(sender, &attempt, &delivering);
    if (r == -ECANCELED)
        return false;
    if (r < 0) {
        record_failure(sender, r, &delivering);
        hang_up(sender);
        back_off->pause_us =
            MIN(MAX(2 * back_off->pause_us, tick_us(sender)), sender->kind->longest_pause_us);
        back_off->until_us = clock_now_us() + jitter(back_off->pause_us);
        return false;
    }
    if (collected < 0)
        record_failure(sender, collected, &collecting);
    else if (!attempt.waiting)
        record_success(sender, &attempt);
    if (!attempt.waiting)
        *back_off = (struct back_off){0};
    return collected >= 0 && attempt.more;
}

/* Until the next tick, or until there is news. Returns false once the program is stopping. */
static bool rest(const struct sender *sender, int64_t until_us)
{
    const int wake_fd = live_alarms_wake_fd(sender->live, sender->state_file.name);
    const int r = sender_wait(sender, wake_fd, POLLIN, until_us);
    if (r > 0)
        eventfd_read(wake_fd, &(eventfd_t){0});
    return r != -ECANCELED;
}

static void *run(void *argument)
{
    struct sender *sender = argument;
    struct back_off back_off = {0};
    bool more;
    do {
        more = take_turn(sender, &back_off);
        if (sender->urgent || llabs(clock_utc_ms() - sender->saved_ms) >=
                                  (sender->changed ? SAVE_EVERY_MS : STATE_FILE_REFRESH_MS))
            sender_save(sender);
    } while (rest(sender, more ? 0 : clock_now_us() + tick_us(sender)));
    sender_save(sender);
    hang_up(sender);
    return NULL;
}

int sender_start(struct sender *sender, struct error *err)
{
    sender->lock_fd = state_file_lock(&sender->state_file, err);
    if (sender->lock_fd < 0)
        return sender->lock_fd;
    AUTO_JSON json_t *position = NULL;
    int r = state_file_read(&sender->state_file, &sender->delivery_status, &position, err);
    if (r == -EBADMSG)
        log_error("%s: %s; going on as at the first start", sender->state_file.name, err->text);
    else if (r < 0)
        return r;
    if (sender->kind->load && json_is_object(position) &&
        (r = sender->kind->load(sender, position, err)) < 0)
        return r;

    sender->delivery_status.failing = sender->delivery_status.current = false;
    sender_save(sender);
    r = thread_start(&sender->thread, sender->state_file.name, run, sender, err);
    sender->started = r >= 0;
    return r;
}

bool sender_join(struct sender *sender, int64_t until_us)
{
    /* ThreadSanitizer knows this call, but not the one that takes a monotonic deadline. */
    while (sender->started && pthread_tryjoin_np(sender->thread, NULL) != 0) {
        if (clock_now_us() >= until_us)
            return false;
        poll(NULL, 0, 5);
    }
    sender->started = false;
    return true;
}

int sender_trial(struct sender *sender, struct error *err)
{
    int r = secrets_read(sender->site, &sender->destination, &sender->secrets, err);
    if (r >= 0)
        r = sender->kind->trial(sender, err);
    if (r < 0)
        secrets_redact(&sender->secrets, err);
    hang_up(sender);
    return r;
}
