/* Finds in a channel's readings when its sensor was changed, and when the new one had settled.
 * Points are in the order of their positions. */
#pragma once

#include "calc/segments.h"

/* The readings on each side of a zero change whose median stands for that side. */
#define SWAP_ANCHOR_POINTS 3
/* The readings before a zero change that show how noisy the channel is. */
#define SWAP_NOISE_POINTS 15
#define SWAP_REST_MS 1000
/* Readings that never come to rest count as settled after this long. */
#define SWAP_SETTLE_MS 60000
/* Enough to cover that at the shortest interval. */
#define SWAP_SETTLE_POINTS 8192

/* The usual difference between neighbours, in counts, over up to SWAP_NOISE_POINTS. */
double swap_noise(const struct point *points, size_t count);

/* Finds the first run, of SWAP_ANCHOR_POINTS or more and SWAP_REST_MS or longer, that stays within
 * the noise. Returns its length, or 0 if there is none yet. The new zero's first reading was at
 * since_ms. */
size_t swap_find_settled(const struct point *points, size_t count, double noise, int64_t since_ms,
                         size_t *first);

/* Whether the last of these points differs from the one before by more than the noise. */
bool swap_ends_in_jump(const struct point *points, size_t count);

struct swap {
    double jump;     /* in counts; 0 if nothing looks like a swap */
    int64_t from_ms; /* just after the old sensor's last reading */
    int64_t to_ms;   /* the first reading of the new one at rest */
    bool in_gap;
};

/* The larger jump is, but one across a gap counts for ten times its size. */
bool swap_is_likelier(struct swap a, struct swap b);

/* Takes the likeliest jump, with those that follow it closely. `known` are the zero changes so far.
 */
struct swap swap_find(const struct point *points, size_t count, int64_t interval_ms,
                      const struct zero_change *known, size_t known_count);
