/* Reads the database's alarms for one destination on a thread of its own, so that a read that
 * blocks holds up no message. One read is under way at a time. */
#pragma once

#include "store/read/unsent/unsent_alarms.h"

struct alarm_reader;

/* `wake_fd` is an eventfd, which is written as each read ends. */
int alarm_reader_new(const char *path, int wake_fd, struct alarm_reader **reader,
                     struct error *err);

/* A thread that is stuck in a read is left to end by itself. */
void alarm_reader_free(struct alarm_reader *reader);

/* Starts a read, once the last has been taken. Takes the query's ids. */
void alarm_reader_ask(struct alarm_reader *reader, const struct alarm_query *query);

/* Waits for the read until that time. Returns 0 if it is still under way; or else its failure, or 1
 * with a result that the caller clears. */
int alarm_reader_take(struct alarm_reader *reader, int64_t until_us, struct unsent_alarms *unsent,
                      struct error *err);
