#include "forward/sender.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "forward/redact.h"
#include "forward/sender_kinds.h"

#define MIN_TICK_MS 100
#define MAX_TICK_MS 1000
/* A position that merely moves is saved no more often, to spare the card. */
#define SAVE_EVERY_MS MS_PER_MIN

int sender_new(const struct site *site, size_t index, int stop_fd, struct sender **sender,
               struct error *err)
{
    AUTO_SENDER struct sender *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    *made = (struct sender){.site = site,
                            .state_file = state_file_at(site, index),
                            .stop_fd = stop_fd,
                            .wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    if (made->wake_fd < 0)
        return error_errno(err, -errno, "cannot start %s", made->state_file.name);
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
    const int r = made->kind->prepare ? made->kind->prepare(made, err) : 0;
    if (r < 0)
        return r;
    *sender = TAKE(made);
    return 0;
}

void sender_free(struct sender *sender)
{
    secrets_clear(&sender->secrets);
    if (sender->state && sender->kind->clear)
        sender->kind->clear(sender);
    if (sender->saver)
        state_saver_free(sender->saver);
    close_cleanup(&sender->wake_fd);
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

int64_t sender_blind_after_us(const struct sender *sender)
{
    return blind_after_ms(sender->site->blind_after_ms, sender->site->interval_ms) * US_PER_MS;
}

void sender_save(struct sender *sender)
{
    AUTO_JSON json_t *position = sender->kind->store ? sender->kind->store(sender) : json_null();
    char *text = position ? state_file_text(&sender->delivery_status, position) : NULL;
    sender->changed = !text;
    sender->urgent = false;
    sender->saved_ms = clock_utc_ms();
    if (text)
        state_saver_put(sender->saver, text, sender->delivery_status.current);
}

int sender_read_secrets(struct sender *sender, struct error *err)
{
    struct secrets fresh = {0};
    const int r = secrets_read(sender->site, &sender->destination, &fresh, err);
    if (r < 0)
        return r;
    secrets_clear(&sender->secrets);
    sender->secrets = fresh;
    return 0;
}

static int make_attempt(struct sender *sender, struct attempt *attempt, struct error *err)
{
    const int r = sender->secrets.address ? 0 : sender_read_secrets(sender, err);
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

/* For a kind that has deliver(). Returns 0 if there is more to do at once. */
static int64_t take_turn(struct sender *sender)
{
    struct error collecting, delivering;
    const int collected = sender->kind->collect ? sender->kind->collect(sender, &collecting) : 0;
    if (clock_now_us() < sender->paused_until_us)
        return INT64_MAX;

    struct attempt attempt = {0};
    const int r = make_attempt(sender, &attempt, &delivering);
    if (r == -ECANCELED)
        return INT64_MAX;
    if (r < 0) {
        sender_record_failure(sender, &sender->complaint, r, &delivering);
        hang_up(sender);
        sender->pause_us =
            MIN(MAX(2 * sender->pause_us, tick_us(sender)), sender->kind->longest_pause_us);
        sender->paused_until_us = clock_now_us() + jitter(sender->pause_us);
        return INT64_MAX;
    }
    if (collected < 0)
        sender_record_failure(sender, &sender->complaint, collected, &collecting);
    else if (!attempt.waiting)
        sender_record_success(sender, &attempt);
    if (!attempt.waiting)
        sender->pause_us = 0;
    return collected >= 0 && attempt.more ? 0 : INT64_MAX;
}

/* Until that time, or until there is news. Returns false once the program is stopping. */
static bool rest(const struct sender *sender, int64_t until_us)
{
    struct pollfd fds[] = {
        {.fd = sender->stop_fd, .events = POLLIN},
        {.fd = sender->wake_fd, .events = POLLIN},
        {.fd = live_alarms_wake_fd(sender->live, sender->state_file.name), .events = POLLIN},
    };
    const struct timespec timeout = clock_timespec(until_us - clock_now_us());
    ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL);
    for (size_t i = 1; i < ARRAY_SIZE(fds); i++)
        if (fds[i].revents)
            eventfd_read(fds[i].fd, &(eventfd_t){0});
    return !fds[0].revents;
}

static void *run(void *argument)
{
    struct sender *sender = argument;
    int64_t again_us;
    do {
        again_us = sender->kind->take_turn ? sender->kind->take_turn(sender) : take_turn(sender);
        if (sender->urgent || llabs(clock_utc_ms() - sender->saved_ms) >=
                                  (sender->changed ? SAVE_EVERY_MS : STATE_FILE_REFRESH_MS))
            sender_save(sender);
    } while (rest(sender, MIN(again_us, clock_now_us() + tick_us(sender))));
    if (sender->kind->finish)
        sender->kind->finish(sender);
    sender_save(sender);
    hang_up(sender);
    state_saver_wait(sender->saver, INT64_MAX);
    return NULL;
}

int sender_start(struct sender *sender, struct error *err)
{
    int r = state_saver_start(&sender->state_file, &sender->saver, err);
    if (r < 0)
        return r;
    AUTO_JSON json_t *position = NULL;
    r = state_file_read(&sender->state_file, &sender->delivery_status, &position, err);
    if (r == -EMEDIUMTYPE)
        return r;
    if (r < 0)
        log_error("%s: %s; going on as at the first start", sender->state_file.name, err->text);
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
    /* This keeps the credentials that were read before the trial gave up being root. */
    int r = secrets_read(sender->site, &sender->destination, &sender->secrets, err);
    if (r >= 0)
        r = sender->kind->trial(sender, err);
    if (r < 0)
        redact(&sender->secrets, err->text);
    hang_up(sender);
    return r;
}
