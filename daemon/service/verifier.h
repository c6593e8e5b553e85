/* A thread that reads the whole database slowly, about once a month, so that old damage is found
 * while a backup still has those rows. Between passes it sleeps, with the database closed. */
#pragma once

#include "store/write/writer.h"

struct verifier;

/* `path` must outlast it. */
int verifier_start(const char *path, struct writer *writer, struct verifier **verifier,
                   struct error *err);

/* Has it start a pass now, since a reader has met damage. */
void verifier_hurry(struct verifier *verifier);

/* For each change of the daemon's state. It wakes the thread only if a step of the clock, or damage
 * under an alarm, has brought its work forward. */
void verifier_review(struct verifier *verifier);

/* Ends the thread, and gives the writer a note of how far it came. Free it once the writer has
 * stopped. Both accept NULL. */
void verifier_stop(struct verifier *verifier);
void verifier_free(struct verifier *verifier);
