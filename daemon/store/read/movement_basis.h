/* Loads all that a channel's movement rests on. */
#pragma once

#include "calc/segments.h"
#include "store/read/points.h"

/* `facts` starts zeroed, and is the caller's to free even on failure. */
int facts_read(struct db *db, struct channel_name name, struct channel_facts *facts,
               struct error *err);

void facts_free(struct channel_facts *facts);
#define AUTO_FACTS CLEANUP(facts_free)
