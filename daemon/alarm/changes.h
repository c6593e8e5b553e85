/* What a subscriber is told: see `subscribe` in docs/socket.md. */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#include "alarm/alarm_row.h"
#include "alarm/shelf.h"

struct alarm_name {
    char text[SITE_MAX_NAME + 1];
};

/* Set `change_number`, or at first `whole`, and zero the rest. Free it even after a failure. */
struct alarm_changes {
    uint64_t change_number; /* how far the subscriber has been told */
    bool whole;
    bool some_open; /* so a value may change with no other sign */
    struct alarm_row *rows;
    size_t row_count;
    struct alarm_name *undecided;
    size_t undecided_count;
    bool knows_shelves;
    struct shelf *shelves;
    size_t shelf_count;
};

static inline void alarm_changes_free(struct alarm_changes *changes)
{
    free(changes->rows);
    free(changes->undecided);
    free(changes->shelves);
}
