/* The things in a configuration whose edits go on the record: the site, each bus, device, channel,
 * model, chain and alarm. They and their values come from the tables of keys (key.h), so a new key
 * is recorded unless its row says otherwise. The values in effect count, wherever they were
 * written.
 */
#pragma once

#include "config/key.h"
#include "model/site.h"

#define SUBJECT_MAX_NAME (2 * SITE_MAX_NAME + 2)

struct recorded_subject {
    const struct key_table *table;
    const void *object;
    char name[SUBJECT_MAX_NAME]; /* `pier1.tilt_x`; empty if the site has only one of its kind */
    const char *device;          /* NULL if it belongs to none */
    bool listed;                 /* it is added and removed by itself, as a channel is not */
};

typedef int subject_visitor(void *context, const struct recorded_subject *subject,
                            struct error *err);

/* Visits each once, owners first, and stops at the first failure. */
int site_each_subject(const struct site *site, subject_visitor *visit, void *context,
                      struct error *err);

/* NULL if the table's objects have no name. */
const char *subject_own_name(const struct key_table *table, const void *object);

/* A line `KEY VALUE` for each recorded key that has a value, for the caller to free. NULL if memory
 * ran out. */
char *subject_values(const struct key_table *table, const void *object);

/* The texts last as long as the call that they are given to. */
struct edit {
    const char *key, *old_value, *new_value;
};

typedef int edit_visitor(void *context, const struct edit *edit, struct error *err);

/* Visits each key that differs between two results of subject_values(). */
int subject_each_edit(const struct key_table *table, const char *old_values, const char *new_values,
                      edit_visitor *visit, void *context, struct error *err);

/* Appends `red changed from 5 to 8`. Of long lists it keeps the part where they differ. */
void edit_describe(const struct edit *edit, char *text, size_t size);
