#include "forward/live/daemon_watch.h"

#include "base/clock.h"
#include "base/member.h"

/* A run is steady once it has lasted this long, or half of the limit. */
#define STEADY_US (60 * US_PER_S)
#define CRASH_LOOP_RUNS 3

struct daemon_watch daemon_watch_start(const json_t *saved, int64_t now_us)
{
    struct daemon_watch watch = {.silent_us = now_us, .trouble_us = now_us};
    if (saved && member_integer(saved, "silent_us") <= now_us &&
        member_integer(saved, "run_us") <= now_us) {
        watch = (struct daemon_watch){
            .answering = member_true(saved, "answering"),
            .run = member_integer(saved, "run"),
            .run_us = member_integer(saved, "run_us"),
            .silent_us = member_integer(saved, "silent_us"),
            .trouble_us = member_integer(saved, "trouble_us"),
            .missed_us = member_integer(saved, "missed_us"),
            .runs = member_integer(saved, "runs"),
        };
        daemon_watch_missed(&watch, false, now_us);
    }
    watch.raised_ms = member_integer(saved, "raised_ms");
    watch.unobserved = true;
    return watch;
}

json_t *daemon_watch_to_json(const struct daemon_watch *watch)
{
    const struct json_member members[] = {
        {"answering", json_boolean(watch->answering)},
        {"run", json_integer(watch->run)},
        {"run_us", json_integer(watch->run_us)},
        {"silent_us", json_integer(watch->silent_us)},
        {"trouble_us", json_integer(watch->trouble_us)},
        {"missed_us", json_integer(watch->missed_us)},
        {"runs", json_integer(watch->runs)},
        {"raised_ms", json_integer(watch->raised_ms)},
    };
    return json_object_of(members, ARRAY_SIZE(members));
}

void daemon_watch_heard(struct daemon_watch *watch, int64_t run, int64_t now_us)
{
    /* It may have come back at any time while no forwarder ran. */
    if (!watch->answering && !watch->unobserved)
        watch->missed_us += now_us - watch->silent_us;
    if (run != watch->run) {
        watch->run = run;
        watch->run_us = now_us;
        watch->runs++;
    }
    watch->answering = true;
    watch->unobserved = false;
}

void daemon_watch_missed(struct daemon_watch *watch, bool ended, int64_t since_us)
{
    if (watch->answering)
        watch->silent_us = since_us;
    if (watch->trouble_us == 0)
        watch->trouble_us = since_us;
    if (ended)
        watch->run = 0;
    watch->answering = watch->unobserved = false;
}

bool daemon_watch_is_crash_loop(const struct daemon_watch *watch)
{
    return watch->runs >= CRASH_LOOP_RUNS;
}

void daemon_watch_judge(struct daemon_watch *watch, int64_t limit_us, int64_t now_us,
                        int64_t now_ms)
{
    if (watch->answering) {
        if (now_us - watch->run_us >= MIN(limit_us / 2, STEADY_US))
            watch->trouble_us = watch->missed_us = watch->runs = watch->raised_ms = 0;
        return;
    }
    const int64_t away_us = daemon_watch_is_crash_loop(watch)
                                ? now_us - watch->trouble_us
                                : now_us - watch->silent_us + watch->missed_us;
    if (!watch->unobserved && watch->raised_ms == 0 && away_us >= limit_us)
        watch->raised_ms = now_ms;
}
