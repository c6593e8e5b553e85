#include "store/tables/replacements.h"

#include <math.h>

#include "base/timetext.h"
#include "store/tables/segments.h"
#include "store/tables/zero_changes.h"

#define MAX_SEARCHED 100000 /* readings */

int replace_find_swap(struct db *db, struct channel_ref target, int64_t now_ms, struct swap *swap,
                      struct error *err)
{
    const struct channel_name name = {target.device->name, target.channel->name};
    AUTO_FACTS struct channel_facts facts = {0};
    int r = facts_read(db, name, &facts, err);
    if (r < 0)
        return r;

    struct point_query query = points_usable(0, MAX_SEARCHED);
    query.newest = true;
    for (size_t i = 0; i < facts.baseline_count; i++)
        query.from = place_later(query.from, facts.baselines[i].last);

    /* The old sensor may have died long ago: start from its last reading. */
    AUTO_POINTS struct points earlier = {0};
    struct point_query lead = query;
    lead.to_ms = now_ms - REPLACE_LOOKBACK_MS;
    lead.limit = 1;
    r = points_read(db, name, &lead, &earlier, err);
    if (earlier.count > 0)
        query.from = earlier.items[0].place;

    AUTO_POINTS struct points points = {0};
    if (r >= 0)
        r = points_read(db, name, &query, &points, err);
    if (r < 0)
        return r;
    *swap = swap_find(points.items, points.count, target.device->interval_ms, facts.splices,
                      facts.splice_count);
    swap->jump *=
        fabs(target.channel->calibration.multiplier / target.channel->calibration.divisor);
    return 0;
}

/* A baseline that mixes two sensors' readings is of neither. */
static int check_baseline(struct db *db, struct channel_name name, struct place cut,
                          struct error *err)
{
    AUTO_FACTS struct channel_facts facts = {0};
    const int r = facts_read(db, name, &facts, err);
    if (r < 0 || facts.baseline_count == 0)
        return r;
    const struct baseline *baseline = &facts.baselines[facts.baseline_count - 1];
    if (!place_before(baseline->first, cut) || place_before(baseline->last, cut))
        return 0;
    return error_set(err, -EINVAL,
                     "that is within the baseline of %s.%s, from %s to %s; take another first",
                     name.device, name.channel, time_format(baseline->first.ts_ms).text,
                     time_format(baseline->last.ts_ms).text);
}

/* Returns 0 if the channel has no reading from the old sensor. */
static int splice_channel(struct db *db, struct channel_name name,
                          const struct replacement *replacement, struct error *err)
{
    struct splice splice = {.new_sensor = true};
    int r = points_end(db, name, replacement->from_ms, &splice.cut, err);
    if (r <= 0)
        return r;
    r = points_end(db, name, replacement->to_ms, &splice.resume, err);
    if (r >= 0)
        r = check_baseline(db, name, splice.cut, err);
    if (r >= 0)
        r = splice_add(db, name, &splice, replacement->guessed ? replacement->now_ms : 0, err);
    return r < 0 ? r : 1;
}

int replace_device(struct db *db, const struct device *device,
                   const struct replacement *replacement, struct error *err)
{
    const bool stated = !replacement->guessed && replacement->from_ms != INT64_MAX;
    bool spliced = false;
    int r = 0;
    if (stated)
        r = splice_drop_guesses(db, device->name, replacement->now_ms - REPLACE_LOOKBACK_MS, err);
    for (size_t i = 0; r >= 0 && i < device->channel_count; i++) {
        const struct channel_name name = {device->name, device->channels[i].name};
        r = splice_channel(db, name, replacement, err);
        spliced |= r > 0;
        if (r >= 0)
            r = track_update(db, name, err);
    }
    if (r >= 0 && stated && !spliced)
        return error_set(err, -ENODATA, "%s has no reading before %s, so nothing to carry over",
                         device->name, time_format(replacement->from_ms).text);
    return r;
}
