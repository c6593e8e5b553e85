/* What the writer does between commits so that damage is survived: it keeps the basis up to date,
 * takes the steps of a salvage, and has the database rebuilt when that is called for. */
#pragma once

#include "store/salvage/salvage.h"
#include "store/write/db_file.h"
#include "store/write/transaction.h"

/* Starts zeroed. */
struct recovery {
    struct salvager salvager;
    bool salvaging;            /* there may be a salvage to go on with */
    unsigned salvage_failures; /* in a row */
    /* From work that fails while commits succeed. */
    struct suspicion of_salvage, of_tables;
    int64_t check_us;    /* when the tables may next be checked */
    uint64_t generation; /* the transaction's, when the basis was last looked at */
};

/* After each commit. */
void recovery_keep_basis(struct recovery *recovery, struct db_file *file,
                         const struct transaction *transaction);

/* With the file open, which it may close. Returns true if it should be called again soon. */
bool recovery_step(struct recovery *recovery, struct db_file *file, struct transaction *transaction,
                   const struct site *site);
