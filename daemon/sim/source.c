#include "sim/source.h"

#include <math.h>

#include "base/clock.h"
#include "sim/random.h"
#include "sim/replay_csv.h"

/* A float has three decimals, so that a float32 holds every simulated value to the last digit. */
#define FLOAT_STEPS 1000.0

void source_init(struct source *source, const struct source_spec *spec, struct world *world,
                 uint64_t device_key)
{
    *source = (struct source){
        .spec = *spec,
        .world = world,
        .key = random_mix_text(device_key, spec->name),
        .tag = world->tag_count++,
    };
}

void source_finish(struct source *source)
{
    free(source->rows);
}

/* About -1 before dawn and 1 at 15:00 UTC, with spells of warm and cold weather on top. */
static double warmth(int64_t utc_ms)
{
    const double days = (double)utc_ms / (double)MS_PER_DAY;
    const double sunshine = 0.8 + 0.3 * sin(2 * M_PI * days / 4.3);

    return sunshine * cos(2 * M_PI * (days - 15.0 / 24)) + 0.45 * sin(2 * M_PI * days / 11.7) +
           0.25 * sin(2 * M_PI * days / 5.9);
}

/* Three uniform draws make a fair bell curve, whose standard deviation is 1 after doubling. */
static double noise(uint64_t key)
{
    double sum = 0;

    for (uint64_t draw = 0; draw < 3; draw++)
        sum += random_fraction(random_mix(key, draw)) - 0.5;
    return 2 * sum;
}

static double natural_value(const struct source *source, int64_t utc_ms)
{
    const struct source_spec *spec = &source->spec;
    double value = spec->level + spec->spread * (2 * random_fraction(source->key) - 1);

    if (source->world->mode == VALUES_DRIFT)
        value += spec->swing * warmth(utc_ms) +
                 spec->noise * noise(random_mix(source->key, (uint64_t)utc_ms));
    if (utc_ms > source->creep_since_ms)
        value +=
            source->creep_per_day * (double)(utc_ms - source->creep_since_ms) / (double)MS_PER_DAY;
    return fmin(fmax(value, spec->low), spec->high);
}

/* The steps of the range are dealt out to the channels in turn, one round for each poll. */
static double tagged_steps(const struct source *source, double steps_per_unit, uint64_t poll)
{
    const double one_end = source->spec.low * steps_per_unit;
    const double other_end = source->spec.high * steps_per_unit;
    const double first = ceil(fmin(one_end, other_end));
    const uint64_t steps = (uint64_t)fmax(floor(fmax(one_end, other_end)) - first + 1, 1);
    const uint64_t stride = MAX(source->world->tag_stride, 1);
    const uint64_t rounds = MAX(steps / stride, 1);

    return first + (double)((poll % rounds * stride + source->tag) % steps);
}

double source_raw(const struct source *source, int64_t utc_ms, uint64_t poll)
{
    const struct source_spec *spec = &source->spec;
    const double steps_per_count = spec->fractional ? FLOAT_STEPS : 1;
    const double steps_per_unit = spec->counts_per_unit * steps_per_count;

    if (source->pinned)
        return source->pinned_raw;
    if (source->rows) {
        const uint64_t row = poll > source->first_poll ? poll - source->first_poll : 0;
        const double raw = source->rows[MIN(row, source->row_count - 1)] * spec->counts_per_unit;
        return spec->fractional ? raw : round(raw);
    }
    if (source->world->mode == VALUES_TAGGED)
        return tagged_steps(source, steps_per_unit, poll) / steps_per_count;
    return round(natural_value(source, utc_ms) * steps_per_unit) / steps_per_count;
}

bool source_lasts(const struct source *source, uint64_t poll)
{
    return !source->rows || poll < source->first_poll + source->row_count;
}

int source_replay(struct source *source, const char *path, const char *column, uint64_t first_poll,
                  struct error *err)
{
    double *rows;
    size_t count;

    const int r = csv_read_column(path, column, &rows, &count, err);
    if (r < 0)
        return r;

    free(source->rows);
    source->rows = rows;
    source->row_count = count;
    source->first_poll = first_poll;
    source->pinned = false;
    return 0;
}
