#include "base/clock.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/timex.h>
#include <systemd/sd-id128.h>

#include "base/macros.h"

static int64_t read_us(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * US_PER_S + now.tv_nsec / 1000;
}

int64_t clock_now_us(void)
{
    return read_us(CLOCK_MONOTONIC);
}

int64_t clock_utc_ms(void)
{
    return read_us(CLOCK_REALTIME) / US_PER_MS;
}

static int64_t offset_from_us(clockid_t clock)
{
    /* Being preempted between the two clocks would look like a step, so try again if we were. */
    for (int64_t tolerance_us = 20;; tolerance_us *= 2) {
        int64_t before_us = read_us(clock);
        int64_t utc_us = read_us(CLOCK_REALTIME);
        int64_t after_us = read_us(clock);

        if (after_us - before_us <= tolerance_us)
            return utc_us - after_us;
    }
}

int64_t clock_offset_us(void)
{
    return offset_from_us(CLOCK_MONOTONIC);
}

bool clock_is_synchronised(void)
{
    /* The kernel lets maxerror grow to 16 s when nothing steers the clock. STA_UNSYNC would not do:
     * time daemons leave it set to keep the kernel from writing the hardware clock. */
    struct timex state = {0};

    return adjtimex(&state) >= 0 && state.maxerror < 16 * US_PER_S;
}

struct clock_state clock_read(void)
{
    /* Asked on both sides, since a step and a change of synchronisation come together. */
    const bool was_synchronised = clock_is_synchronised();
    const int64_t offset_ms = offset_from_us(CLOCK_BOOTTIME) / US_PER_MS;

    /* The uptime is rounded up, so that no instant that was read before lies after it. */
    return (struct clock_state){read_us(CLOCK_BOOTTIME) / US_PER_MS + 1, offset_ms,
                                was_synchronised && clock_is_synchronised()};
}

static char boot_id[SD_ID128_STRING_MAX];

static void read_boot_id(void)
{
    sd_id128_t id;

    if (sd_id128_get_boot(&id) >= 0 || sd_id128_randomize(&id) >= 0)
        sd_id128_to_string(id, boot_id);
    else
        snprintf(boot_id, sizeof(boot_id), "%" PRId64, read_us(CLOCK_BOOTTIME));
}

const char *clock_boot_id(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, read_boot_id);
    return boot_id;
}

int64_t clock_follow(struct clock_follower *follower)
{
    const struct clock_state before = follower->since;
    const bool first = before.uptime_ms == 0;

    if (!first && !clock_is_step(offset_from_us(CLOCK_BOOTTIME) / US_PER_MS - before.offset_ms))
        return 0;
    follower->since = clock_read();
    follower->step_ms = first ? 0 : follower->since.offset_ms - before.offset_ms;
    return follower->step_ms;
}

int64_t clock_restate(const struct clock_follower *follower, int64_t ts_ms)
{
    if (follower->step_ms == 0)
        return ts_ms;

    /* By the old clock it lies just before the step, and by the new one it cannot be right. */
    const struct clock_state *since = &follower->since;
    const int64_t restated_ms = ts_ms + follower->step_ms;
    const int64_t age_ms = since->uptime_ms + since->offset_ms + 1 - restated_ms;
    const bool old = age_ms >= 0 && age_ms < MS_PER_MIN &&
                     (follower->step_ms > 0 ||
                      ts_ms > read_us(CLOCK_BOOTTIME) / US_PER_MS + since->offset_ms + 2);
    return old ? restated_ms : ts_ms;
}

struct timespec clock_timespec(int64_t time_us)
{
    time_us = MAX(time_us, 0);
    return (struct timespec){.tv_sec = time_us / US_PER_S,
                             .tv_nsec = (long)(time_us % US_PER_S * 1000)};
}
