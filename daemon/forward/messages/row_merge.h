/* Makes one history of the rows that come over the socket and those that come from the database.
 * Either may be ahead, and either may lack rows. Each beginning and each end goes to telling.h
 * once. */
#pragma once

#include "forward/messages/telling.h"

/* A row from the socket, or one of the forwarder's own. Give those that have ended first. */
int row_merge_live(struct telling *telling, const struct alarm_row *row, struct error *err);

/* All but the shelves. It moves the cursor, or else returns 1 to be given the rows again later. */
int row_merge_stored(struct telling *telling, const struct unsent_alarms *unsent,
                     struct error *err);

/* For an outbox that is full: takes a red that is open ahead of the rows that wait. */
int row_merge_urgent(struct telling *telling, const struct alarm_rows *open, struct error *err);

/* Ends an open row that neither the daemon nor the database has. */
int row_merge_gone(struct telling *telling, const struct open_alarm *open, struct error *err);
