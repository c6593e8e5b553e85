/* The engine's open rows, of every kind: squares them with those that the database has open, and
 * gives subscribers their changes. */
#include "alarm/engine_private.h"

#include <string.h>
#include <sys/param.h>

#include "alarm/level.h"
#include "base/array.h"
#include "base/text.h"

static size_t slot_count(const struct engine *engine)
{
    return FAULTS_OF_DAEMON + 2 * engine->set.state_count;
}

/* Each place where the engine may have an open row. */
static struct alarm_row *slot_at(struct engine *engine, size_t index)
{
    if (index < FAULTS_OF_DAEMON)
        return &engine->faults[index];

    struct alarm_state *state = &engine->set.states[(index - FAULTS_OF_DAEMON) / 2];
    return (index - FAULTS_OF_DAEMON) % 2 == 0 ? &state->row : &state->unknown;
}

/* NULL if nothing continues that row. */
static struct alarm_row *slot_for(struct engine *engine, const struct alarm_row *row,
                                  struct alarm_state **state)
{
    for (size_t i = 0; row->kind == ROW_FAULT && i < FAULTS_OF_DAEMON; i++)
        if (text_equal(engine->faults[i].name, row->name))
            return &engine->faults[i];

    *state = row->kind == ROW_FAULT ? NULL : alarm_set_continuing(&engine->set, row, 0);
    if (!*state)
        return NULL;
    return row->kind == ROW_UNKNOWN ? &(*state)->unknown : &(*state)->row;
}

static void adopt_row(struct engine *engine, struct alarm_row row, struct alarm_time now)
{
    struct transitions *transitions = &engine->transitions;
    const struct changed_row *known = transitions_find(transitions, row.uid);
    const bool saved = known && known->version <= transitions->saved_version;
    struct alarm_state *state = NULL;
    struct alarm_row *own = slot_for(engine, &row, &state);

    if (own && own->level != LEVEL_CLEAR && text_equal(own->uid, row.uid)) {
        /* It may have been acknowledged, or given its true times. */
        if (row.acknowledged_ms == 0)
            row.acknowledged_ms = own->acknowledged_ms;
        if (row.raised_ms == own->raised_ms && row.acknowledged_ms == own->acknowledged_ms)
            return;
        own->raised_ms = row.raised_ms;
        own->acknowledged_ms = row.acknowledged_ms;
        transitions_touch(transitions, own);
        transitions->changed = true;
    } else if (known) {
        /* It has ended. The database is about to learn that, unless it is an older copy. */
        row = known->row;
        if (saved)
            transitions_update(transitions, &row);
    } else if (!own) {
        level_withdraw(transitions, row, "", now);
    } else if (own->level != LEVEL_CLEAR) {
        /* It was raised again while the database could not be read. */
        row.followed = true;
        transitions_end(transitions, &row, own->raised_ms);
        text_copy(own->follows_uid, sizeof(own->follows_uid), row.uid);
        transitions_update(transitions, own);
    } else if (state) {
        alarm_state_resume(state, &row);
    } else {
        *own = row;
        transitions_touch(transitions, own);
        transitions->changed = true;
    }
}

static bool is_stored_open(const struct alarm_basis *basis, const struct alarm_row *own)
{
    for (size_t i = 0; i < basis->open_count; i++)
        if (text_equal(basis->open_rows[i].uid, own->uid))
            return true;
    return false;
}

void engine_adopt_rows(struct engine *engine, const struct alarm_basis *basis,
                       struct alarm_time now)
{
    for (size_t i = 0; i < basis->open_count; i++)
        adopt_row(engine, basis->open_rows[i], now);

    /* A database that has taken another's place lacks the rows that are open. */
    for (size_t i = 0; basis->alarms && i < slot_count(engine); i++) {
        struct alarm_row *own = slot_at(engine, i);
        if (own->level != LEVEL_CLEAR && !is_stored_open(basis, own) &&
            !transitions_find(&engine->transitions, own->uid))
            transitions_update(&engine->transitions, own);
    }
}

static bool add_row(struct alarm_changes *changes, const struct alarm_row *row, uint64_t after)
{
    if (row->change_number <= after)
        return true;

    struct alarm_row *added = ARRAY_ADD(changes->rows, changes->row_count);
    if (added)
        *added = *row;
    return added != NULL;
}

static bool add_undecided(struct alarm_changes *changes, const struct alarm_row *row)
{
    struct alarm_name *added = ARRAY_ADD(changes->undecided, changes->undecided_count);

    if (added)
        memcpy(added->text, row->name, sizeof(added->text));
    return added != NULL;
}

static bool add_names(const struct engine *engine, struct alarm_changes *changes, int64_t now_ms)
{
    bool ok = true;

    for (size_t i = 0; i < FAULTS_OF_DAEMON; i++)
        if (!engine->faults_decided[i])
            ok &= add_undecided(changes, &engine->faults[i]);
    for (size_t i = 0; i < engine->set.state_count; i++)
        if (engine->set.states[i].evaluations < engine->set.states[i].alarm->hold)
            ok &= add_undecided(changes, &engine->set.states[i].row);

    changes->knows_shelves = engine->adopted;
    for (size_t i = 0; i < engine->shelf_count; i++) {
        if (!shelf_holds(&engine->shelves[i], now_ms))
            continue;
        struct shelf *added = ARRAY_ADD(changes->shelves, changes->shelf_count);
        if (!added)
            return false;
        *added = engine->shelves[i];
    }
    return ok;
}

int engine_changes(struct engine *engine, struct alarm_changes *changes, struct alarm_time now,
                   struct error *err)
{
    const struct transitions *transitions = &engine->transitions;
    const uint64_t told = changes->change_number;
    bool ok = add_names(engine, changes, now.ms);

    changes->whole |= told < transitions->dropped_number;
    for (size_t i = 0; i < transitions->count; i++)
        if (transitions->rows[i].row.cleared_ms != 0)
            ok &= add_row(changes, &transitions->rows[i].row, told);
    for (size_t i = 0; i < slot_count(engine); i++) {
        const struct alarm_row *row = slot_at(engine, i);
        if (row->level == LEVEL_CLEAR)
            continue;
        changes->some_open = true;
        ok &= add_row(changes, row, changes->whole ? 0 : told);
    }
    changes->change_number = transitions->change_number;
    return ok ? 0 : error_no_memory(err);
}
