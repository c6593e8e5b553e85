/* The two clocks. By convention an instant named *_us is monotonic, and one named *_ms is UTC. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define US_PER_MS INT64_C(1000)
#define US_PER_S INT64_C(1000000)
#define MS_PER_S INT64_C(1000)
#define MS_PER_MIN INT64_C(60000)
#define MS_PER_HOUR INT64_C(3600000)
#define MS_PER_DAY INT64_C(86400000)
#define MS_PER_YEAR (MS_PER_DAY * 36525 / 100)

/* A change this large between UTC and the monotonic clock is a step. Slewing moves both alike. */
#define CLOCK_STEP_US (100 * US_PER_MS)

int64_t clock_now_us(void);
int64_t clock_utc_ms(void);

/* UTC less the monotonic clock. Constant, to some microseconds, until the clock is stepped. */
int64_t clock_offset_us(void);

/* Whether the kernel says that NTP, GPS or the like is steering the clock. */
bool clock_is_synchronised(void);

/* How the clock is set. The uptime runs on through a suspend, which is therefore no step here. */
struct clock_state {
    int64_t uptime_ms;
    int64_t offset_ms; /* UTC less the uptime */
    bool synchronised;
};

struct clock_state clock_read(void);

static inline bool clock_is_step(int64_t change_ms)
{
    return change_ms >= CLOCK_STEP_US / US_PER_MS || change_ms <= -CLOCK_STEP_US / US_PER_MS;
}

/* Differs for each boot of the board, or for each process if the kernel will not say. */
const char *clock_boot_id(void);

/* For whoever takes instants from other threads, and must have them all by one setting of the
 * clock. It starts zeroed. */
struct clock_follower {
    struct clock_state since; /* as it was first seen after the last step */
    int64_t step_ms;          /* that step */
};

/* Returns by how much the clock has been stepped since the last call. */
int64_t clock_follow(struct clock_follower *follower);

/* A recent instant, by the clock as it was last followed, even if it was read before the step. */
int64_t clock_restate(const struct clock_follower *follower, int64_t ts_ms);

/* Negative times give zero. */
struct timespec clock_timespec(int64_t time_us);
