#include "store/read/readable/skipped.h"

#include "base/log.h"
#include "store/sql.h"

#define RANGES_WARNED_OF 20

void skipped_free(void *skipped)
{
    damaged_ranges_clear(&((struct skipped *)skipped)->ranges);
    free(skipped);
}

const struct damaged_ranges *skipped_ranges(struct db *db)
{
    static const struct damaged_ranges none;
    const struct skipped *skipped = *sql_skipped(db);

    return skipped ? &skipped->ranges : &none;
}

void skipped_warn(struct db *db, const char *consequence)
{
    const struct damaged_ranges *ranges = skipped_ranges(db);

    for (size_t i = 0; i < MIN(ranges->count, RANGES_WARNED_OF); i++)
        log_warning("the database is damaged, so %s %s", consequence,
                    damaged_range_describe(&ranges->items[i]).text);
    if (ranges->count > RANGES_WARNED_OF)
        log_warning("%s %zu more stretches; `plumbctl verify` lists them", consequence,
                    ranges->count - RANGES_WARNED_OF);
}

bool skipped_is_news(struct db *db)
{
    const struct damaged_ranges *ranges = skipped_ranges(db);
    struct error err;

    for (size_t i = 0; i < ranges->count; i++)
        if (damage_is_recorded(db, &ranges->items[i], &err) <= 0)
            return true;
    return false;
}
