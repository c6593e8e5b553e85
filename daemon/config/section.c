#include "config/section.h"

#include <assert.h>
#include <string.h>

#include "base/text.h"
#include "config/value.h"

/* A node of a binary tree in the order of a hash, which keeps it shallow for sorted names. */
struct claim {
    uint32_t hash;
    const char *kind, *name;
    int line;
    struct claim *children[2];
};

static uint32_t fnv1a(const char *text)
{
    uint32_t hash = 2166136261U;
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * 16777619U;
    return hash;
}

int reader_claim(struct reader *reader, const char *kind, const char *name, int line)
{
    uint32_t hash = fnv1a(name);
    struct claim **place = &reader->claims;
    for (; *place; place = &(*place)->children[hash > (*place)->hash])
        if (strcmp((*place)->name, name) == 0 && strcmp((*place)->kind, kind) == 0)
            return (*place)->line;
    *place = arena_alloc(&reader->scratch, 1, sizeof(**place));
    if (*place)
        **place = (struct claim){.hash = hash, .kind = kind, .name = name, .line = line};
    return 0;
}

const char *reader_join(struct reader *reader, const char *const *words)
{
    char text[768] = "";
    for (size_t i = 0; words[i]; i++)
        text_append(text, sizeof(text), "%s%s",
                    i == 0         ? ""
                    : words[i + 1] ? ", "
                                   : " or ",
                    words[i]);
    return arena_text(&reader->scratch, text, strlen(text));
}

static const char *nearest(const char *word, const char *const *words)
{
    struct suggestion suggestion = {.word = word};
    for (; *words; words++) {
        if (value_words_alike(word, *words))
            return *words;
        suggestion_offer(&suggestion, *words);
    }
    return suggestion.best;
}

const char *reader_hint(struct reader *reader, const char *word, const char *const *words)
{
    /* The message would only be counted, and a huge wrong file should be refused quickly. */
    if (reader_error_count(reader) > FINDINGS_MAX)
        return "";
    const char *best = nearest(word, words);
    return best ? arena_format(&reader->scratch, "did you mean %s?", best)
                : arena_format(&reader->scratch, "use %s", reader_join(reader, words));
}

static bool is_known(const struct section *section, const char *key)
{
    if (key_find(section->table, key))
        return true;
    /* The file's own `x-` keys are a place to define anchors. */
    return !section->entry->key && strncmp(key, "x-", 2) == 0;
}

static void refuse_unknown(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    bool bare =
        !section->entry->value->plain && !entry->value->text[0] && node_is_null(entry->value);
    if (strcmp(entry->key, "password") == 0 || strcmp(entry->key, "token") == 0)
        reader_error(reader, entry,
                     "a secret does not belong in this file; put it in one of its own, and name "
                     "that as %s_file",
                     entry->key);
    else if (bare && strchr(entry->key, ':'))
        findings_error(&reader->findings, entry->line,
                       arena_text(&reader->scratch, entry->key, strcspn(entry->key, ":")),
                       "put a space after the colon");
    else if (bare)
        reader_error(reader, entry,
                     "this is not a key of %s; if it belongs to the text before the comma, put "
                     "that text in quotes",
                     section->table->what);
    else
        reader_error(reader, entry, "this is not a key of %s; %s", section->table->what,
                     reader_hint(reader, entry->key, key_names(section->table).list));
}

bool section_open(const struct section *section)
{
    const struct node *map = section->entry->value;
    if (map->kind != NODE_MAP && !node_is_null(map)) {
        reader_error(section->reader, section->entry,
                     "%s is written as `key: value` pairs, with a space after each colon; its keys "
                     "are %s",
                     section->table->what,
                     reader_join(section->reader, key_names(section->table).list));
        return false;
    }
    for (const struct entry *entry = map->first; entry; entry = entry->next)
        if (!is_known(section, entry->key))
            refuse_unknown(section, entry);
    return true;
}

const struct entry *section_get(const struct section *section, const char *key)
{
    return node_find(section->entry->value, key);
}

bool section_misspells(const struct section *section, const char *key)
{
    size_t length = strlen(key);
    if (reader_error_count(section->reader) > FINDINGS_MAX)
        return false;
    for (const struct entry *entry = section->entry->value->first; entry; entry = entry->next)
        if (!is_known(section, entry->key) &&
            (text_equal(nearest(entry->key, key_names(section->table).list), key) ||
             (strncmp(entry->key, key, length) == 0 && entry->key[length] == ':')))
            return true;
    return false;
}

const struct entry *section_require(const struct section *section, const char *key, const char *fix)
{
    const struct entry *entry = section_get(section, key);
    if (!entry && !section_misspells(section, key))
        findings_error(&section->reader->findings, section->entry->line, key,
                       "%s needs this key; %s", section->table->what, fix);
    return entry;
}

int section_choose(const struct section *section, const char *const *keys)
{
    struct reader *reader = section->reader;
    int chosen = -1;
    bool misspelt = false;
    for (int i = 0; keys[i]; i++) {
        const struct entry *entry = section_get(section, keys[i]);
        if (entry && chosen >= 0) {
            reader_error(reader, entry, "%s cannot have both %s and %s; remove one",
                         section->table->what, keys[chosen], keys[i]);
            return -1;
        }
        if (entry)
            chosen = i;
        misspelt = misspelt || section_misspells(section, keys[i]);
    }
    if (chosen < 0 && !misspelt)
        reader_error(reader, section->entry, "%s needs one of %s; add it", section->table->what,
                     reader_join(reader, keys));
    return chosen;
}

void section_refuse(const struct section *section, const char *const *keys, const char *why)
{
    for (; *keys; keys++) {
        const struct entry *entry = section_get(section, *keys);
        if (entry)
            reader_error(section->reader, entry, "%s; remove this key", why);
    }
}

void section_claim_name(const struct section *section, const struct entry *entry, const char *kind,
                        const char *name)
{
    int earlier = reader_claim(section->reader, kind, name, entry->line);
    if (earlier)
        reader_error(section->reader, entry, "the %s on line %d is also named %s; rename one", kind,
                     earlier, name);
}

static uint64_t bit_of(const struct section *section, const struct key *key)
{
    assert(key && key - section->table->keys < KEY_TABLE_MAX);
    return UINT64_C(1) << (key - section->table->keys);
}

static void read_key(struct section *section, const struct key *key)
{
    uint64_t bit = bit_of(section, key);
    if (section->done & bit)
        return;
    section->done |= bit;

    const char *refusal = key->refusal ? key->refusal(section) : NULL;
    if (refusal) {
        section_refuse(section, WORDS(key->name), refusal);
        return;
    }
    const struct entry *entry = key->required ? section_require(section, key->name, key->required)
                                              : section_get(section, key->name);
    if (key->read) {
        assert(!key->check);
        key->read(section, entry);
    } else if (key_read_value(key, section->reader, entry, section->object)) {
        section->stored |= bit;
        if (key->check)
            key->check(section, entry);
    }
}

void section_read_rest(struct section *section)
{
    for (const struct key *key = section->table->keys; key->name; key++)
        read_key(section, key);
}

void section_read(struct section *section, const char *const *keys)
{
    for (; *keys; keys++)
        read_key(section, key_find(section->table, *keys));
}

void section_skip(struct section *section, const char *const *keys)
{
    for (; *keys; keys++)
        section->done |= bit_of(section, key_find(section->table, *keys));
}

bool section_has_value(const struct section *section, const char *key)
{
    return section->stored & bit_of(section, key_find(section->table, key));
}
