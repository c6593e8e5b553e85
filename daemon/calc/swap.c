#include "calc/swap.h"

#include <math.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/median.h"

#define REST_NOISES 4
/* A jump this many times smaller than another is no part of the same disturbance. */
#define DWARFED 10
/* Bolting a sensor down leaves its jumps no further apart than this. */
#define HANDLING_MS (10 * MS_PER_MIN)

static double jump_at(const struct point *points, size_t index)
{
    return fabs(points[index].attitude.raw - points[index - 1].attitude.raw);
}

static int64_t time_between(const struct point *points, size_t first, size_t last)
{
    return points[last].position.ts_ms - points[first].position.ts_ms;
}

double swap_noise(const struct point *points, size_t count)
{
    double jumps[SWAP_NOISE_POINTS];
    size_t used = 0;
    for (size_t i = 1; i < count && used < ARRAY_SIZE(jumps); i++)
        jumps[used++] = jump_at(points, i);
    /* Of two jumps or fewer, half may be real movement. */
    return used > 2 ? median(jumps, used) : 0;
}

size_t swap_find_settled(const struct point *points, size_t count, double noise, int64_t since_ms,
                         size_t *first)
{
    for (size_t start = 0; start < count; start++) {
        double least = INFINITY;
        double most = -INFINITY;
        for (size_t end = start; end < count; end++) {
            least = fmin(least, points[end].attitude.raw);
            most = fmax(most, points[end].attitude.raw);
            if (most - least > REST_NOISES * noise &&
                points[start].position.ts_ms - since_ms < SWAP_SETTLE_MS)
                break;
            const size_t length = end - start + 1;
            if (length >= SWAP_ANCHOR_POINTS &&
                llabs(time_between(points, start, end)) >= SWAP_REST_MS) {
                *first = start;
                return length;
            }
        }
    }
    return 0;
}

bool swap_ends_in_jump(const struct point *points, size_t count)
{
    return count >= 2 && jump_at(points, count - 1) > REST_NOISES * swap_noise(points, count - 1);
}

static bool is_gap(const struct point *points, size_t index, int64_t interval_ms)
{
    return time_between(points, index - 1, index) > interval_ms * 3 / 2;
}

bool swap_is_likelier(struct swap a, struct swap b)
{
    return a.jump * (a.in_gap ? DWARFED : 1) > b.jump * (b.in_gap ? DWARFED : 1);
}

/* The index of the first reading after the likeliest swap, or 0. */
static size_t find_jump(const struct point *points, size_t count, int64_t interval_ms,
                        const struct zero_change *known, size_t known_count)
{
    struct swap best = {0};
    size_t found = 0;
    size_t cut = 0;
    for (size_t i = 1; i < count; i++) {
        const size_t passed = cut;
        while (cut < known_count && !position_before(points[i].position, known[cut].cut))
            cut++;
        const struct swap here = {.jump = jump_at(points, i),
                                  .in_gap = is_gap(points, i, interval_ms)};
        /* A known change of zero explains its own jump, and is likelier than a bare one before. */
        if (cut > passed && !best.in_gap) {
            best = (struct swap){0};
            found = 0;
        } else if (cut == passed && !swap_is_likelier(best, here)) {
            best = here;
            found = i;
        }
    }
    return found;
}

struct swap swap_find(const struct point *points, size_t count, int64_t interval_ms,
                      const struct zero_change *known, size_t known_count)
{
    const size_t first = find_jump(points, count, interval_ms, known, known_count);
    if (first == 0)
        return (struct swap){0};
    const double jump = jump_at(points, first);
    const size_t lead = MIN(first, SWAP_NOISE_POINTS);
    const double noise = REST_NOISES * swap_noise(points + first - lead, lead);
    if (jump <= noise)
        return (struct swap){0};

    size_t last = first;
    for (size_t i = first + 1; i < count && time_between(points, last, i - 1) < HANDLING_MS; i++) {
        if (jump_at(points, i) > fmax(jump / DWARFED, noise))
            last = i;
    }
    return (struct swap){
        .jump = jump,
        .from_ms = points[first - 1].position.ts_ms + 1,
        .to_ms = points[last].position.ts_ms,
        .in_gap = is_gap(points, first, interval_ms),
    };
}
