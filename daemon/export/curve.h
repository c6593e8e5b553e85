/* A channel over a period, thinned for drawing so that every peak and every gap survives. */
#pragma once

#include "store/read/values.h"

struct curve_request {
    struct db *db;
    const struct catalog *catalog;
    struct period period;
    int64_t max_rows; /* a period with more than this is read by the hour */
};

struct curve_point {
    int64_t ts_ms;
    double value; /* NaN if there is none */
};

struct curve_bin {
    struct tally tally; /* its count is 0 if it has no good reading */
    int64_t pace_ms;    /* how often the channel was read */
    bool new_series;    /* the scale or the zero may have changed in it */
};

/* Curves of one device's channels from one request have the same bins. */
struct curve {
    struct period period;
    bool hourly;
    int64_t origin_ms, bin_ms;
    struct curve_bin *bins;
    size_t bin_count;
    int64_t count;                              /* of good readings */
    struct curve_point lowest, highest, latest; /* single readings, unless retention took them */
};

/* Fills a zeroed curve. */
int curve_load(const struct curve_request *request, const struct subject *subject,
               struct curve *curve, struct error *err);
void curve_clear(struct curve *curve);

/* Over time, so that a stretch of fast polls counts for no more than its length. Of the bins that
 * start in the period; NaN if they are empty. */
double curve_mean(const struct curve *curve, struct period period);

/* Neighbouring bins, drawn as one. */
struct stroke {
    struct tally tally;
    int64_t pace_ms;
    bool after_gap; /* nothing may join it to the stroke before, or to the start of the period */
    bool patchy;    /* it holds a gap too short to draw */
};

struct outline {
    struct stroke *strokes;
    size_t count;
};

/* About one stroke for each of `columns`, and up to three where there are gaps. The caller frees
 * outline->strokes. */
int curve_thin(const struct curve *curve, int columns, struct outline *outline, struct error *err);

/* Whether readings so far apart have at least one missing between them. */
static inline bool curve_is_gap(int64_t apart_ms, int64_t pace_ms)
{
    return 10 * apart_ms > 19 * pace_ms;
}

/* The unit of a subject's quantity. */
const char *subject_unit(const struct subject *subject);
