/* Turns records into rows, one transaction at a time. */
#pragma once

#include "store/write/alarm_sync.h"
#include "store/write/queue.h"
#include "store/write/settling.h"

/* Starts zeroed. */
struct transaction {
    struct db *db;
    const struct site *site; /* a reference: what was last recorded */
    bool reload;             /* the configuration must be recorded again */
    uint64_t generation;     /* rises whenever the feeds' series must be looked up again */
    uint64_t log_number;     /* rises with each different log */
    struct settling settling;
    struct alarm_sync alarms;
    struct clock_state clock, committed_clock; /* that the records in hand are dated by */
    int64_t clock_id;                          /* its row of `clock_setting` */
    int64_t catch_up_us;                       /* after a failure, when to try that again */
    char uuid[40];
    int64_t inbox_rows;
    int64_t readings; /* in this transaction */
    struct feed *touched, *last_touched;
    int64_t commit_number; /* of the last commit that was tried */
    bool in_doubt;         /* that commit has not ended well, but may have reached the disk */
};

/* Moves to a newly opened connection. Returns 1 if the commit that failed on the last one did reach
 * the disk after all: end that transaction with transaction_end(true). Otherwise it is undone. */
int transaction_attach(struct transaction *transaction, struct db *db, bool replaced,
                       struct error *err);
void transaction_destroy(struct transaction *transaction);

int transaction_begin(struct transaction *transaction, const struct site *site, struct error *err);
int transaction_write(struct transaction *transaction, const struct record *record,
                      struct error *err);

/* After other SQL has changed the log, makes the feeds and the alarms read it again. */
int transaction_refresh(struct transaction *transaction, const struct site *site,
                        struct error *err);

/* `retire` closes the accounts of devices that have left. After any failure, from
 * transaction_begin() on, close the connection. */
int transaction_commit(struct transaction *transaction, bool retire, struct error *err);

/* Between transactions, and in one of its own: does a little of the work that a corrected clock or
 * a changed range has left. Returns whether there is more to do at once. A failure goes to the
 * journal, and is tried again later. */
bool transaction_catch_up(struct transaction *transaction, struct db *db);

/* Keeps or forgets what the feeds learnt in the transaction. */
void transaction_end(struct transaction *transaction, bool committed);
