#include "store/tables/replacements.h"

#include <math.h>

#include "base/timetext.h"
#include "calc/calibration.h"
#include "store/sql.h"
#include "store/tables/segments.h"
#include "store/tables/sensors.h"
#include "store/tables/zero_changes.h"

#define MAX_SEARCHED 100000 /* readings */

int replace_find_swap(struct db *db, struct channel_ref target, int64_t now_ms, struct swap *swap,
                      struct error *err)
{
    const struct channel_name name = {target.device->name, target.channel->name};
    AUTO_BASIS struct movement_basis basis = {0};
    int r = movement_basis_read(db, name, &basis, err);
    if (r < 0)
        return r;

    struct point_query query = points_usable(0, MAX_SEARCHED);
    query.newest = true;
    for (size_t i = 0; i < basis.baseline_count; i++)
        query.from = position_later(query.from, basis.baselines[i].last);

    /* The old sensor may have died long ago: start from its last reading. */
    AUTO_POINTS struct points earlier = {0};
    struct point_query lead = query;
    lead.to_ms = now_ms - REPLACE_LOOKBACK_MS;
    lead.limit = 1;
    r = points_read(db, name, &lead, &earlier, err);
    if (earlier.count > 0)
        query.from = earlier.items[0].position;

    AUTO_POINTS struct points points = {0};
    if (r >= 0)
        r = points_read(db, name, &query, &points, err);
    if (r < 0)
        return r;
    *swap = swap_find(points.items, points.count, target.device->interval_ms, basis.zero_changes,
                      basis.zero_change_count);
    swap->jump *= fabs(calibration_gain(target.channel->calibration));
    return 0;
}

/* A baseline that mixes two sensors' readings is of neither. */
static int check_baseline(struct db *db, struct channel_name name, struct position cut,
                          struct error *err)
{
    AUTO_BASIS struct movement_basis basis = {0};
    const int r = movement_basis_read(db, name, &basis, err);
    if (r < 0 || basis.baseline_count == 0)
        return r;
    const struct baseline *baseline = &basis.baselines[basis.baseline_count - 1];
    if (!position_before(baseline->first, cut) || position_before(baseline->last, cut))
        return 0;
    return error_set(err, -EINVAL,
                     "that is within the baseline of %s.%s, from %s to %s; take another first",
                     name.device, name.channel, time_format(baseline->first.ts_ms).text,
                     time_format(baseline->last.ts_ms).text);
}

/* Returns 0 if the channel has no reading from the old sensor. */
static int zero_change_channel(struct db *db, struct channel_name name,
                               const struct replacement *replacement, struct error *err)
{
    struct zero_change zero_change = {.new_sensor = true, .takes_edits = true};
    int r = points_end(db, name, replacement->from_ms, &zero_change.cut, err);
    if (r <= 0)
        return r;
    r = points_end(db, name, replacement->to_ms, &zero_change.resume, err);
    if (r >= 0)
        r = check_baseline(db, name, zero_change.cut, err);
    if (r >= 0)
        r = zero_change_add(db, name, &zero_change, replacement->guessed ? replacement->now_ms : 0,
                            err);
    if (r >= 0 && replacement->keeps_last_jump)
        r = zero_change_keep_last_jump(db, name, zero_change.cut, err);
    return r < 0 ? r : 1;
}

static int record_who(struct db *db, const struct device *device, int64_t now_ms, const char *who,
                      struct error *err)
{
    const int r =
        sql_run(db, "UPDATE device SET replaced_ms = ?2, replaced_by = ?3 WHERE name = ?1",
                SQL_ARGS(SQL_STR(device->name), SQL_INT(now_ms), SQL_STR(who)), err);
    return MIN(r, 0);
}

int replace_device(struct db *db, const struct device *device,
                   const struct replacement *replacement, struct error *err)
{
    const bool stated = !replacement->guessed && replacement->from_ms != INT64_MAX;
    bool changed_zero = false;
    int r = 0;
    if (stated)
        r = zero_change_drop_guesses(db, device->name, replacement->now_ms - REPLACE_LOOKBACK_MS,
                                     err);
    for (size_t i = 0; r >= 0 && i < device->channel_count; i++) {
        const struct channel_name name = {device->name, device->channels[i].name};
        r = zero_change_channel(db, name, replacement, err);
        changed_zero |= r > 0;
        if (r >= 0)
            r = segments_update(db, name, err);
    }
    if (r >= 0 && stated && !changed_zero)
        return error_set(err, -ENODATA, "%s has no reading before %s, so nothing to carry over",
                         device->name, time_format(replacement->from_ms).text);
    return r < 0 ? r : record_who(db, device, replacement->now_ms, replacement->who, err);
}

int replace_preview(struct db *db, const struct device *device,
                    const struct replacement *replacement, char *edited, size_t size,
                    struct error *err)
{
    int r = sql_run(db, "SAVEPOINT preview", NULL, err);
    if (r >= 0)
        r = replace_device(db, device, replacement, err);
    if (r >= 0)
        r = sensors_list_passed_edits(db, device, edited, size, err);
    /* After a failure the whole transaction is undone. */
    return r < 0 ? r : sql_script(db, "ROLLBACK TO preview; RELEASE preview", err);
}

int replace_keep_edits(struct db *db, const struct device *device, int64_t now_ms, const char *who,
                       struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < device->channel_count; i++) {
        const struct channel_name name = {device->name, device->channels[i].name};
        r = sensors_keep_edits(db, (struct channel_ref){device, &device->channels[i]}, err);
        if (r >= 0)
            r = segments_update(db, name, err);
    }
    return r < 0 ? r : record_who(db, device, now_ms, who, err);
}
