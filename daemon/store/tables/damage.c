#include "store/tables/damage.h"

#include "store/sql.h"

int damage_clear(struct db *db, struct error *err)
{
    return sql_run(db, "UPDATE log SET damage = NULL WHERE damage IS NOT NULL", NULL, err);
}
