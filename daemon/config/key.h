/* Each section of the file has one table of keys. A key's row is all that makes the key known,
 * reads it (section.h), compares it at a reload (compare.h) and puts its edits on the record
 * (subject.h).
 *
 * To add a plain key, add its member to the section's struct, its line to docs/configuration.md,
 * and a row such as
 *
 *     {"gap", KEY_DURATION(struct bus, gap_ms, 0, 10 * MS_PER_S)},
 *
 * An absent key leaves its member as it was when the section was opened. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "model/instrument_model.h"

#define KEY_TABLE_MAX 64 /* keys in one table */

struct entry;
struct reader;
struct section;

/* What a key's member holds. value.h says how each is written. */
enum key_type {
    KEY_TYPE_OTHER, /* known only to the row's `read`; if it is compared, it always differs */
    KEY_TYPE_TEXT,
    KEY_TYPE_PROSE,
    KEY_TYPE_NAME,
    KEY_TYPE_PATH,
    KEY_TYPE_FLAG,
    KEY_TYPE_WORD,
    KEY_TYPE_INTEGER,
    KEY_TYPE_DURATION,
    KEY_TYPE_SIZE,
    KEY_TYPE_NUMBER,
    KEY_TYPE_LENGTH,
    KEY_TYPE_OPTIONAL_NUMBER,
    KEY_TYPE_DECIMAL,
    KEY_TYPE_LIST,      /* structs that have a table of their own; the row needs a `read` */
    KEY_TYPE_REFERENCE, /* a pointer to one such struct; the row needs a `read` */
    KEY_TYPE_SECTION,   /* one such struct, inside its owner; the row needs a `read` */
};

/* What a new value means to a running daemon. */
enum key_reload {
    /* A key of a bus, device, channel or model restarts the bus. A key of the site waits for a
     * restart of the daemon. */
    RELOAD_RESTARTS,
    /* Whatever uses it takes it from the newest site. This covers every key inside it. */
    RELOAD_IN_PLACE,
    /* It acts only through values that are compared themselves: those of the keys that inherit it,
     * or a table's `derived` ones. */
    RELOAD_INDIRECT,
};

struct key {
    const char *name;

    /* One of the KEY_ macros below sets these. */
    size_t offset;                 /* of the member */
    size_t size;                   /* of an integer member, or of a list's item */
    int64_t min, max;              /* for a word, `min` is the first of `words` that is allowed */
    const char *const *words;      /* ending in NULL */
    size_t count_offset;           /* of a list's count */
    const struct key_table *table; /* of a list's items, or of what a reference points to */
    enum key_type type;

    /* The rest are optional. */
    enum key_reload reload;
    /* Its edits, and those of every key inside it, leave no event. This is for what changes no
     * number, and for whatever may hold a secret. A path is never recorded. */
    bool unrecorded;
    /* Writes its value for the record, in place of the type's own way; nothing if it has none. A
     * recorded key of KEY_TYPE_OTHER needs this, which a test checks. */
    void (*show)(const void *object, FILE *out);
    /* Why the key has no place in this section, or NULL if it has one. */
    const char *(*refusal)(const struct section *section);
    /* Makes its absence an error, which ends with this fix. */
    const char *required;
    /* Takes the place of the type's own reader. `entry` is NULL if the key is absent. */
    void (*read)(const struct section *section, const struct entry *entry);
    /* Runs after the type's own reader has stored a value, so not together with `read`. */
    void (*check)(const struct section *section, const struct entry *entry);
};

/* Both lists end in a NULL name. */
struct key_table {
    const char *what;          /* for messages: "a bus" */
    const struct key *keys;    /* in the order that messages list them */
    const struct key *derived; /* optional: members that are compared, but are no key's own */

    /* For the record of edits. A table whose objects are recorded needs a noun: "bus". */
    const char *noun;
    bool named_by_owner; /* its objects go by OWNER.NAME, and come and go with their owner */
    const char *(*device_of)(const void *object); /* optional: the device for its events */
};

/* Each macro fails to compile if the member is not of the C type that it stores. */
/* clang-format off */
/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and members */
#define KEY_MEMBER(key_type, c_type, owner, member) \
    .type = key_type, .offset = _Generic(((owner *)0)->member, c_type: offsetof(owner, member))
#define KEY_INTEGER_MEMBER(key_type, owner, member) \
    .type = key_type, .offset = offsetof(owner, member), \
    .size = _Generic(((owner *)0)->member, uint8_t: 1, uint16_t: 2, uint32_t: 4, int32_t: 4)

#define KEY_TEXT(owner, member) KEY_MEMBER(KEY_TYPE_TEXT, const char *, owner, member)
#define KEY_PROSE(owner, member) KEY_MEMBER(KEY_TYPE_PROSE, const char *, owner, member)
#define KEY_NAME(owner, member) KEY_MEMBER(KEY_TYPE_NAME, const char *, owner, member)
#define KEY_PATH(owner, member) KEY_MEMBER(KEY_TYPE_PATH, const char *, owner, member)
#define KEY_FLAG(owner, member) KEY_MEMBER(KEY_TYPE_FLAG, bool, owner, member)
#define KEY_NUMBER(owner, member) KEY_MEMBER(KEY_TYPE_NUMBER, double, owner, member)
#define KEY_LENGTH(owner, member) KEY_MEMBER(KEY_TYPE_LENGTH, double, owner, member)
#define KEY_DECIMAL(owner, member) KEY_MEMBER(KEY_TYPE_DECIMAL, struct decimal, owner, member)
#define KEY_OPTIONAL_NUMBER(owner, member) \
    KEY_MEMBER(KEY_TYPE_OPTIONAL_NUMBER, struct optional_number, owner, member)
#define KEY_WORD(owner, member, names) \
    KEY_INTEGER_MEMBER(KEY_TYPE_WORD, owner, member), .words = (names)
#define KEY_INTEGER(owner, member, least, most) \
    KEY_INTEGER_MEMBER(KEY_TYPE_INTEGER, owner, member), .min = (least), .max = (most)
#define KEY_DURATION(owner, member, least_ms, most_ms) \
    KEY_MEMBER(KEY_TYPE_DURATION, int64_t, owner, member), .min = (least_ms), .max = (most_ms)
#define KEY_SIZE(owner, member, least, most) \
    KEY_MEMBER(KEY_TYPE_SIZE, int64_t, owner, member), .min = (least), .max = (most)
#define KEY_LIST(owner, member, count, item_table) \
    .type = KEY_TYPE_LIST, .offset = offsetof(owner, member), \
    .size = sizeof(*((owner *)0)->member), .table = &(item_table), \
    .count_offset = _Generic(((owner *)0)->count, size_t: offsetof(owner, count))
#define KEY_REFERENCE(owner, member, its_table) \
    .type = KEY_TYPE_REFERENCE, .offset = offsetof(owner, member), .table = &(its_table)
#define KEY_SECTION(owner, member, its_table) \
    .type = KEY_TYPE_SECTION, .offset = offsetof(owner, member), .table = &(its_table)
/* NOLINTEND(bugprone-macro-parentheses) */
/* clang-format on */

struct key_names {
    const char *list[KEY_TABLE_MAX + 1]; /* ending in NULL */
};

struct key_names key_names(const struct key_table *table);

/* NULL if the table has no such key. */
const struct key *key_find(const struct key_table *table, const char *name);

/* Reads the entry by the key's type into its member of `object`, as the functions of value.h do. */
bool key_read_value(const struct key *key, struct reader *reader, const struct entry *entry,
                    void *object);
