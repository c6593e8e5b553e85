/* What each alarm remembers between runs, apart from its open rows. */
#pragma once

#include "alarm/stored.h"
#include "store/db.h"

/* Zeroed unless it was saved under that row's name and subject. */
int alarm_recall(struct db *db, const struct alarm_row *blank, struct alarm_memory *memory,
                 struct error *err);
int alarm_memories_store(struct db *db, const struct alarm_updates *updates, struct error *err);
