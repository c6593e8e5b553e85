/* What the readers of the file's sections share: checked access to a mapping's keys and values.
 *
 * Nothing here stops at an error. It is added to the findings, the output keeps its default, and
 * reading goes on. Whatever depends on a bad value is left unchecked, so that one mistake gives one
 * message. */
#pragma once

#include "config/document.h"

struct reader {
    struct findings findings;
    struct arena scratch; /* for the time of reading */
    struct arena *kept;   /* the site's */
    struct site *site;
    const struct model *const *built_in;
    struct model *models; /* of the file */
    size_t model_count;
    int64_t interval_ms; /* the site's */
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

struct section {
    struct reader *reader;
    const struct entry *entry;
    const char *what;        /* for messages: "a bus" */
    const char *const *keys; /* all that it may have, ending in NULL */
};

/* Checks that the entry is a mapping, and refuses its unknown keys. */
bool section_open(const struct section *section);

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

/* Its required `name`, unique among things of that kind; "" after an error. */
const char *section_name(const struct section *section, const char *kind);

/* A list of words for section_choose(), section_refuse() or value_word(). */
#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* For a word that is none of `words`: "did you mean X?" or "use A, B or C". */
const char *reader_hint(struct reader *reader, const char *word, const char *const *words);

/* "A, B or C" */
const char *reader_join(struct reader *reader, const char *const *words);
