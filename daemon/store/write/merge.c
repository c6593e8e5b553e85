#include "store/write/merge.h"

#include "store/row.h"
#include "store/sql.h"

/* A slot's value if it is good, and then its count, least, most and total. */
#define GOOD(slot) "iif(" ROW_QUALITY_SQL(slot) " = 0, v" #slot ", NULL) AS g" #slot
#define SUMS(slot)                                                                                 \
    "count(g" #slot ") AS n" #slot ", min(g" #slot ") AS l" #slot ", max(g" #slot ") AS m" #slot   \
    ", total(g" #slot ") AS t" #slot
#define ROLLUP_ROW(slot)                                                                           \
    "SELECT series_id, hour_ms, " #slot ", n" #slot ", l" #slot ", m" #slot ", t" #slot            \
    " FROM sums WHERE n" #slot " > 0"

/* clang-format off */
static const char roll_up[] =
    "WITH good AS (SELECT series_id, ts_ms - ts_ms % 3600000 AS hour_ms,"
    "  " GOOD(0) ", " GOOD(1) ", " GOOD(2) ", " GOOD(3) " FROM inbox),"
    "sums AS MATERIALIZED (SELECT series_id, hour_ms,"
    "  " SUMS(0) ", " SUMS(1) ", " SUMS(2) ", " SUMS(3) " FROM good GROUP BY series_id, hour_ms)"
    "INSERT INTO rollup (series_id, ts_ms, slot, count, least, most, total) "
    ROLLUP_ROW(0) " UNION ALL " ROLLUP_ROW(1) " UNION ALL " ROLLUP_ROW(2) " UNION ALL " ROLLUP_ROW(3)
    " ON CONFLICT DO UPDATE SET count = count + excluded.count, total = total + excluded.total,"
    "  least = min(least, excluded.least), most = max(most, excluded.most)";
/* clang-format on */

int merge_inbox(struct db *db, struct error *err)
{
    int r = sql_run(db, roll_up, NULL, err);
    if (r >= 0)
        r = sql_run(db,
                    "INSERT INTO history SELECT series_id, ts_ms, flags, v0, v1, v2, v3 FROM inbox"
                    " ORDER BY series_id, ts_ms",
                    NULL, err);
    if (r >= 0)
        r = sql_run(db, "DELETE FROM inbox", NULL, err);
    return MIN(r, 0);
}
