/* Turns records into rows, one transaction at a time. */
#pragma once

#include "store/write/queue.h"
#include "store/write/writer.h"

/* Set `observer`, and zero the rest. */
struct scribe {
    struct writer_observer observer;
    struct db *db;
    const struct site *site; /* a reference: what the observer last loaded */
    bool reload;             /* the topology must be recorded, and the observer loaded, again */
    uint64_t generation;     /* rises whenever the feeds' series must be looked up again */
    uint64_t log_number;     /* rises with each different log */
    char uuid[40];
    int64_t inbox_rows;
    int64_t readings; /* in this transaction */
    struct feed *touched, *last_touched;
    int64_t doubtful_mark; /* of a transaction whose commit failed; else 0 */
};

/* Moves to a newly opened connection. Returns 1 if the commit that failed on the last one did reach
 * the disk after all: end that transaction with scribe_end(true). Otherwise it is undone. */
int scribe_attach(struct scribe *scribe, struct db *db, bool replaced, struct error *err);
void scribe_destroy(struct scribe *scribe);

int scribe_begin(struct scribe *scribe, const struct site *site, struct error *err);
int scribe_write(struct scribe *scribe, const struct record *record, struct error *err);

/* After other SQL has changed the log, makes the feeds and the observer read it again. */
int scribe_refresh(struct scribe *scribe, const struct site *site, struct error *err);

/* `retire` closes the accounts of devices that have left. After any failure, from scribe_begin()
 * on, close the connection. */
int scribe_commit(struct scribe *scribe, bool retire, struct error *err);

/* Keeps or forgets what the feeds learnt in the transaction. */
void scribe_end(struct scribe *scribe, bool committed);
