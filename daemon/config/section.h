/* What the readers of the file's sections share: checked access to a mapping's keys and values.
 *
 * Nothing here stops at an error. It is added to the findings, the output keeps its default, and
 * reading goes on. Whatever depends on a bad value is left unchecked, so that one mistake gives one
 * message. */
#pragma once

#include "config/document.h"
#include "config/key.h"

struct reader {
    struct findings findings;
    struct arena scratch; /* for the time of reading */
    struct arena *kept;   /* the site's */
    struct site *site;
    const struct model *const *built_in;
    struct model *models; /* of the file */
    size_t model_count;
    size_t device_count;
    struct claim *claims;
    bool incomplete; /* a device could not be read, so a reference to nothing may be to that */
};

#define reader_error(reader, entry, ...)                                                           \
    findings_error(&(reader)->findings, (entry)->line, (entry)->key, __VA_ARGS__)
#define reader_advise(reader, entry, ...)                                                          \
    findings_advise(&(reader)->findings, (entry)->line, (entry)->key, __VA_ARGS__)
#define reader_error_count(reader) ((reader)->findings.count[FINDING_ERROR])

/* Takes `name` among the things of one kind. Returns 0, or the line that took it first. */
int reader_claim(struct reader *reader, const char *kind, const char *name, int line);

/* One mapping of the file, while it is read. */
struct section {
    struct reader *reader;
    const struct entry *entry;
    const struct key_table *table;
    void *object; /* the struct that the table describes */

    /* A bit for each row of the table. */
    uint64_t done;   /* read or skipped */
    uint64_t stored; /* given a value by its type's own reader */
};

#define SECTION(its_reader, its_entry, its_table, its_object)                                      \
    ((struct section){.reader = (its_reader),                                                      \
                      .entry = (its_entry),                                                        \
                      .table = &(its_table),                                                       \
                      .object = (its_object)})

/* Checks that the entry is a mapping, and refuses its unknown keys. */
bool section_open(const struct section *section);

/* Reads each key that has not been read or skipped, in the table's order. Every section's reader
 * ends with this, unless an error has left the rest without a meaning. */
void section_read_rest(struct section *section);

/* Reads these keys ahead of the rest: because others depend on them, or since errors on one line
 * are reported in the order of reading. No key is read twice. */
void section_read(struct section *section, const char *const *keys);

/* Leaves these keys out of the rest. */
void section_skip(struct section *section, const char *const *keys);

/* Whether a key with no `read` of its own has been read, and had a good value. */
bool section_has_value(const struct section *section, const char *key);

/* NULL if it is absent. */
const struct entry *section_get(const struct section *section, const char *key);

/* Whether an unknown key has been reported as a misspelling of this one. */
bool section_misspells(const struct section *section, const char *key);

/* The same as section_get(), but absence is an error, which ends with `fix`. */
const struct entry *section_require(const struct section *section, const char *key,
                                    const char *fix);

/* The index of the one of `keys` that it has, or -1 after an error. */
int section_choose(const struct section *section, const char *const *keys);

/* Makes an error of each of `keys` that it has. */
void section_refuse(const struct section *section, const char *const *keys, const char *why);

/* Makes an error of a name that another thing of that kind has. */
void section_claim_name(const struct section *section, const struct entry *entry, const char *kind,
                        const char *name);

/* A list of keys for the functions above, or of words for value_word(). */
#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* For a word that is none of `words`: "did you mean X?" or "use A, B or C". */
const char *reader_hint(struct reader *reader, const char *word, const char *const *words);

/* "A, B or C" */
const char *reader_join(struct reader *reader, const char *const *words);
