#include "config/compare.h"

#include <string.h>

#include "base/text.h"
#include "config/read.h"

#define MEMBER_AT(type, object, offset) (*(type const *)((const char *)(object) + (offset)))

static bool objects_alike(const struct key_table *table, const void *a, const void *b);

static bool lists_alike(const struct key *key, const void *a, const void *b)
{
    size_t count = MEMBER_AT(size_t, a, key->count_offset);
    if (count != MEMBER_AT(size_t, b, key->count_offset))
        return false;
    const char *a_items = MEMBER_AT(void *, a, key->offset);
    const char *b_items = MEMBER_AT(void *, b, key->offset);
    for (size_t i = 0; i < count; i++)
        if (!objects_alike(key->table, a_items + i * key->size, b_items + i * key->size))
            return false;
    return true;
}

static bool references_alike(const struct key_table *table, const void *a, const void *b)
{
    return a && b ? objects_alike(table, a, b) : a == b;
}

static bool optionals_equal(const struct optional_number *a, const struct optional_number *b)
{
    return a->set == b->set && (!a->set || a->value == b->value);
}

static bool decimals_equal(const struct decimal *a, const struct decimal *b)
{
    struct decimal first = decimal_trim(*a), second = decimal_trim(*b);
    return first.digits == second.digits && first.exponent == second.exponent;
}

static bool values_alike(const struct key *key, const void *a_object, const void *b_object)
{
    const void *a = (const char *)a_object + key->offset, *b = (const char *)b_object + key->offset;
    switch (key->type) {
    case KEY_TYPE_TEXT:
    case KEY_TYPE_PROSE:
    case KEY_TYPE_NAME:
    case KEY_TYPE_PATH:
        return text_equal(*(const char *const *)a, *(const char *const *)b);
    case KEY_TYPE_FLAG:
        return *(const bool *)a == *(const bool *)b;
    case KEY_TYPE_WORD:
    case KEY_TYPE_INTEGER:
        return memcmp(a, b, key->size) == 0;
    case KEY_TYPE_DURATION:
    case KEY_TYPE_SIZE:
        return *(const int64_t *)a == *(const int64_t *)b;
    case KEY_TYPE_NUMBER:
    case KEY_TYPE_LENGTH:
        return *(const double *)a == *(const double *)b;
    case KEY_TYPE_OPTIONAL_NUMBER:
        return optionals_equal(a, b);
    case KEY_TYPE_DECIMAL:
        return decimals_equal(a, b);
    case KEY_TYPE_LIST:
        return lists_alike(key, a_object, b_object);
    case KEY_TYPE_REFERENCE:
        return references_alike(key->table, *(const void *const *)a, *(const void *const *)b);
    case KEY_TYPE_SECTION:
        return objects_alike(key->table, a, b);
    case KEY_TYPE_OTHER:
        break;
    }
    return false;
}

static bool needs_restart(const struct key *key, const void *a, const void *b)
{
    return key->reload == RELOAD_RESTARTS && !values_alike(key, a, b);
}

static bool any_needs_restart(const struct key *keys, const void *a, const void *b)
{
    for (const struct key *key = keys; key && key->name; key++)
        if (needs_restart(key, a, b))
            return true;
    return false;
}

static bool objects_alike(const struct key_table *table, const void *a, const void *b)
{
    return !any_needs_restart(table->keys, a, b) && !any_needs_restart(table->derived, a, b);
}

bool bus_polls_alike(const struct bus *a, const struct bus *b)
{
    return objects_alike(&bus_table, a, b);
}

void site_each_key_needing_restart(const struct site *running, const struct site *wanted,
                                   void (*visit)(void *context, const char *key), void *context)
{
    for (const struct key *key = site_table.keys; key->name; key++)
        if (needs_restart(key, running, wanted))
            visit(context, key->name);
}
