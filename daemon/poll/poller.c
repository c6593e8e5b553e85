#include "poll/poller.h"

#include <stdatomic.h>

#include "base/thread.h"
#include "poll/rounds.h"

/* A job's step waits for spare time, but no longer than this. */
#define JOB_PATIENCE_US US_PER_S

/* Beyond its timeouts, how long one turn may take: a name lookup, a slow stream, a job's step. */
#define TURN_ALLOWANCE_US (90 * US_PER_S)

#define NO_REQUEST (-1)

struct poller {
    const struct site *site;
    struct rounds rounds;
    pthread_t thread;
    bool running;
    int64_t longest_turn_us;
    _Atomic int64_t expected_us; /* when the thread's turn or rest should at the latest end */
    atomic_bool stopping, has_mail;

    pthread_mutex_t lock;
    struct poller_job *submitted;
    int64_t *pause_requests; /* for each device */

    /* The thread's own. */
    struct poller_job *jobs; /* in turn */
    int64_t stepped_us;
    bool job_went_last;
};

static void append_jobs(struct poller_job **list, struct poller_job *jobs)
{
    while (*list)
        list = &(*list)->next;
    *list = jobs;
}

static struct bus_access access_of(const struct poller *poller)
{
    return (struct bus_access){poller->rounds.bus, poller->rounds.wire, poller->rounds.instruments};
}

static void read_mail(struct poller *poller)
{
    pthread_mutex_lock(&poller->lock);
    append_jobs(&poller->jobs, TAKE(poller->submitted));
    for (size_t i = 0; i < poller->rounds.bus->device_count; i++) {
        if (poller->pause_requests[i] != NO_REQUEST) {
            rounds_pause(&poller->rounds, i, poller->pause_requests[i]);
            poller->rounds.members[i].paused_in_this_boot = true;
        }
        poller->pause_requests[i] = NO_REQUEST;
    }
    pthread_mutex_unlock(&poller->lock);
}

/* Gives one job a step, if it is time for one. Otherwise shortens the turn's rest to when it is. */
static bool step_job(struct poller *poller, struct turn *turn)
{
    int64_t now_us = clock_now_us();
    struct poller_job **link = &poller->jobs;

    for (; *link && (*link)->resume_us > now_us; link = &(*link)->next)
        turn->until_us = MIN(turn->until_us, (*link)->resume_us);
    if (!*link || turn->kind == TURN_SKIP || turn->forced)
        return false;

    /* Spare time goes to jobs and to offline devices by turns. */
    bool spare = turn->kind == TURN_REST || (turn->spare && !poller->job_went_last);
    if (!spare && now_us - MAX(poller->stepped_us, (*link)->resume_us) < JOB_PATIENCE_US)
        return false;

    const struct bus_access access = access_of(poller);
    struct poller_job *job = *link;

    *link = TAKE(job->next);
    if (job->step(job, &access))
        append_jobs(&poller->jobs, job);
    else
        job->done(job, &access, false);
    poller->stepped_us = clock_now_us();
    return true;
}

static void rest(struct poller *poller, int64_t until_us)
{
    const struct rounds *rounds = &poller->rounds;

    poller->expected_us = until_us + poller->longest_turn_us;
    if (rounds->bus->device_count == 1)
        instrument_idle(rounds->instruments[0], until_us);
    else
        port_idle(rounds->port, until_us, false);
}

static void *run(void *argument)
{
    struct poller *poller = argument;

    while (!poller->stopping) {
        poller->expected_us = clock_now_us() + poller->longest_turn_us;
        if (atomic_exchange(&poller->has_mail, false))
            read_mail(poller);

        struct turn turn = rounds_plan(&poller->rounds);
        poller->job_went_last = poller->jobs && step_job(poller, &turn);
        if (poller->job_went_last)
            continue;
        if (turn.kind == TURN_REST)
            rest(poller, turn.until_us);
        else
            rounds_take(&poller->rounds, turn);
    }

    const struct bus_access access = access_of(poller);
    read_mail(poller);
    while (poller->jobs) {
        struct poller_job *job = poller->jobs;
        poller->jobs = job->next;
        job->done(job, &access, true);
    }
    return NULL;
}

/* A poll makes at most a request for each channel, and a few more. */
static int64_t longest_turn_us(const struct bus *bus)
{
    int64_t longest_ms = 0;

    for (const struct device *device = bus->devices; device < bus->devices + bus->device_count;
         device++)
        longest_ms = MAX(longest_ms,
                         (device->timeout_ms + bus->gap_ms) * (int64_t)(device->channel_count + 4));
    return (longest_ms + 2 * bus->connect_delay_ms) * US_PER_MS + TURN_ALLOWANCE_US;
}

DEFINE_CLEANUP(struct poller *, poller_free)

int poller_start(const struct site *site, const struct bus *bus,
                 const struct poller_options *options, bool insist, struct poller **poller,
                 struct error *err)
{
    CLEANUP(poller_free_cleanup) struct poller *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);

    made->site = site_ref(site);
    made->longest_turn_us = longest_turn_us(bus);
    made->expected_us = clock_now_us() + made->longest_turn_us;
    pthread_mutex_init(&made->lock, NULL);
    made->pause_requests = calloc(bus->device_count, sizeof(*made->pause_requests));
    if (!made->pause_requests)
        return error_no_memory(err);
    for (size_t i = 0; i < bus->device_count; i++)
        made->pause_requests[i] = NO_REQUEST;

    int r = rounds_init(&made->rounds, site, bus, options, insist, err);
    if (r >= 0)
        r = thread_start(&made->thread, bus->name, run, made, err);
    if (r < 0)
        return r;
    made->running = true;
    *poller = TAKE(made);
    return 0;
}

void poller_stop(struct poller *poller)
{
    poller->stopping = true;
    port_cancel(poller->rounds.port);
}

void poller_free(struct poller *poller)
{
    if (poller->running) {
        poller_stop(poller);
        pthread_join(poller->thread, NULL);
    }
    rounds_destroy(&poller->rounds);
    pthread_mutex_destroy(&poller->lock);
    free(poller->pause_requests);
    site_unref(poller->site);
    free(poller);
}

const struct bus *poller_bus(const struct poller *poller)
{
    return poller->rounds.bus;
}

void poller_get_status(struct poller *poller, struct bus_status *status)
{
    bus_health_get_bus(poller->rounds.health, status);
}

void poller_get_device(struct poller *poller, size_t index, struct device_status *status)
{
    pthread_mutex_lock(&poller->lock);
    bus_health_get_device(poller->rounds.health, index, status);
    if (poller->pause_requests[index] != NO_REQUEST)
        status->paused_until_ms = poller->pause_requests[index];
    pthread_mutex_unlock(&poller->lock);
}

static void post(struct poller *poller)
{
    poller->has_mail = true;
    port_wake(poller->rounds.port);
}

void poller_pause(struct poller *poller, size_t index, int64_t until_ms)
{
    pthread_mutex_lock(&poller->lock);
    poller->pause_requests[index] = until_ms;
    pthread_mutex_unlock(&poller->lock);
    post(poller);
}

void poller_submit(struct poller *poller, struct poller_job *job)
{
    job->next = NULL;
    job->resume_us = MAX(job->resume_us, clock_now_us());
    pthread_mutex_lock(&poller->lock);
    append_jobs(&poller->submitted, job);
    pthread_mutex_unlock(&poller->lock);
    post(poller);
}

void poller_wake(struct poller *poller)
{
    port_wake(poller->rounds.port);
}

bool poller_is_alive(const struct poller *poller)
{
    return clock_now_us() < poller->expected_us;
}
