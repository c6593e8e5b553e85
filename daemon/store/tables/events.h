/* Events, inside a transaction on the writing connection. Other threads use writer_events(). */
#pragma once

#include "model/event.h"
#include "store/db.h"

/* Stores each event, and writes it to the journal once the transaction has been committed. A
 * `resumed` event also ends the pause that the database remembers for its device. */
struct event_sink db_events(struct db *db);

/* The same with no journal: for an event that is there already, or for a program that is not the
 * daemon. */
struct event_sink db_events_unjournalled(struct db *db);
