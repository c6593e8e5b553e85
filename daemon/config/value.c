#include "config/value.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"

#define MAX_LENGTH_M 1000
/* The largest power of ten that a double holds exactly. */
#define MAX_DECIMAL_PLACES 22
#define MAX_DECIMAL 1e15

static bool refuse(struct reader *reader, const struct entry *entry, const struct error *err)
{
    reader_error(reader, entry, "%s", err->text);
    return false;
}

static bool is_printable(const char *text)
{
    char copy[VALUE_MAX_TEXT + 1];
    text_copy(copy, sizeof(copy), text);
    text_make_printable(copy);
    return strcmp(copy, text) == 0;
}

/* The entry's text, which lasts only while the file is read; NULL if there is none. */
static const char *any_scalar(struct reader *reader, const struct entry *entry)
{
    if (!entry)
        return NULL;
    const struct node *node = entry->value;
    if (node->kind != NODE_TEXT)
        reader_error(reader, entry, "this takes one value, not %s; %s",
                     node->kind == NODE_LIST ? "a list" : "a mapping",
                     node->plain ? "check the indentation of the lines below"
                                 : "remove the brackets, or put it all in quotes");
    else if (strlen(node->text) > VALUE_MAX_TEXT)
        reader_error(reader, entry, "this is longer than %d bytes; shorten it", VALUE_MAX_TEXT);
    else
        return node->text;
    return NULL;
}

static const char *scalar(struct reader *reader, const struct entry *entry)
{
    const char *text = any_scalar(reader, entry);
    if (text && !text[0])
        reader_error(reader, entry, "this has no value; give it one, or remove the key");
    else if (text && !is_printable(text))
        reader_error(reader, entry, "this holds a line break or a control character; remove it");
    else
        return text;
    return NULL;
}

bool value_text(struct reader *reader, const struct entry *entry, const char **text)
{
    const char *found = scalar(reader, entry);
    if (!found)
        return false;
    /* To YAML these are letters, so they would quietly become part of a name or a path. */
    if (entry->value->plain && (strncmp(found, "“", 3) == 0 || strncmp(found, "‘", 3) == 0 ||
                                strncmp(found, "„", 3) == 0)) {
        reader_error(reader, entry, "this is in typographic quotes; use straight ones, or none");
        return false;
    }
    *text = arena_text(reader->kept, found, strlen(found));
    return true;
}

bool value_prose(struct reader *reader, const struct entry *entry, const char **text)
{
    const char *found = any_scalar(reader, entry);
    if (!found || !found[0] || node_is_null(entry->value))
        return false;
    char line[VALUE_MAX_TEXT + 1];
    text_copy(line, sizeof(line), found);
    for (char *blank = line; (blank = strpbrk(blank, "\r\n\t"));)
        *blank = ' ';
    text_make_printable(line);
    *text = arena_text(reader->kept, line, strlen(line));
    return true;
}

static bool is_name(struct reader *reader, const struct entry *entry, const char *name)
{
    if (strlen(name) > SITE_MAX_NAME)
        reader_error(reader, entry, "a name may have at most %d bytes; shorten it", SITE_MAX_NAME);
    else if (!name[0] || !is_printable(name))
        reader_error(reader, entry, "a name must be printable text; rename it");
    else
        return true;
    return false;
}

bool value_name(struct reader *reader, const struct entry *entry, const char **name)
{
    const char *text;
    if (!value_text(reader, entry, &text) || !is_name(reader, entry, text))
        return false;
    *name = text;
    return true;
}

bool value_key_is_name(struct reader *reader, const struct entry *entry)
{
    return is_name(reader, entry, entry->key);
}

bool value_path(struct reader *reader, const struct entry *entry, const char **path)
{
    const char *text;
    if (!value_text(reader, entry, &text))
        return false;
    if (text[0] == '~' || text[0] == '$' || node_is_null(entry->value)) {
        reader_error(reader, entry, "%s is no path here, for nothing is expanded; write it in full",
                     text);
        return false;
    }
    while (strncmp(text, "./", 2) == 0)
        text += 1 + strspn(text + 1, "/");
    const char *directory = reader->site->directory;
    *path = text[0] == '/' ? text
                           : arena_format(reader->kept, "%s/%s",
                                          strcmp(directory, "/") == 0 ? "" : directory, text);
    return true;
}

bool value_words_alike(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, " -_");
        b += strspn(b, " -_");
        if (tolower((uint8_t)*a) != tolower((uint8_t)*b))
            return false;
        if (!*a)
            return true;
    }
}

static int find_word(const char *text, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (value_words_alike(text, words[i]))
            return i;
    return -1;
}

bool value_word(struct reader *reader, const struct entry *entry, const char *const *words,
                int *index)
{
    const char *text = scalar(reader, entry);
    if (!text)
        return false;
    int found = find_word(text, words);
    if (found < 0) {
        reader_error(reader, entry, "%s is not known here; use %s", text,
                     reader_join(reader, words));
        return false;
    }
    *index = found;
    return true;
}

bool value_flag(struct reader *reader, const struct entry *entry, bool *flag)
{
    const char *text = scalar(reader, entry);
    if (!text)
        return false;
    int found = find_word(text, WORDS("false", "true", "no", "yes", "off", "on"));
    if (found < 0) {
        reader_error(reader, entry, "%s is not known here; use true or false", text);
        return false;
    }
    *flag = found % 2;
    return true;
}

bool value_integer(struct reader *reader, const struct entry *entry, int min, int max, int *value)
{
    const char *text = scalar(reader, entry);
    struct error err;
    int64_t parsed;
    if (!text)
        return false;
    if (integer_parse(text, min, max, &parsed, &err) < 0)
        return refuse(reader, entry, &err);
    *value = (int)parsed;
    return true;
}

bool value_decimal(struct reader *reader, const struct entry *entry, struct decimal *value)
{
    const char *text = scalar(reader, entry);
    struct error err;
    struct decimal parsed;
    if (!text)
        return false;
    if (decimal_parse(text, &parsed, &err) < 0)
        return refuse(reader, entry, &err);
    parsed = decimal_trim(parsed);
    if (parsed.exponent < -MAX_DECIMAL_PLACES || fabs(decimal_to_double(parsed)) > MAX_DECIMAL) {
        reader_error(reader, entry,
                     "this is out of range; give at most %d decimal places, and no more than 1e15",
                     MAX_DECIMAL_PLACES);
        return false;
    }
    *value = parsed;
    return true;
}

bool value_number(struct reader *reader, const struct entry *entry, double *value)
{
    const char *text = scalar(reader, entry);
    struct error err;
    return text && (number_parse(text, value, &err) >= 0 || refuse(reader, entry, &err));
}

bool value_duration(struct reader *reader, const struct entry *entry, int64_t min_ms,
                    int64_t max_ms, int64_t *duration_ms)
{
    const char *text = scalar(reader, entry);
    struct error err;
    int64_t parsed_ms;
    if (!text)
        return false;
    if (duration_parse(text, &parsed_ms, &err) < 0)
        return refuse(reader, entry, &err);
    if (parsed_ms < min_ms || parsed_ms > max_ms) {
        reader_error(reader, entry, "%s is too %s; give %s to %s", text,
                     parsed_ms < min_ms ? "short" : "long", duration_format(min_ms).text,
                     duration_format(max_ms).text);
        return false;
    }
    *duration_ms = parsed_ms;
    return true;
}

bool value_size(struct reader *reader, const struct entry *entry, int64_t min, int64_t max,
                int64_t *bytes)
{
    const char *text = scalar(reader, entry);
    struct error err;
    int64_t parsed;
    if (!text)
        return false;
    if (size_parse(text, &parsed, &err) < 0)
        return refuse(reader, entry, &err);
    if (parsed < min || parsed > max) {
        reader_error(reader, entry, "%s is too %s; give %s to %s", text,
                     parsed < min ? "small" : "large", size_describe(min).text,
                     size_describe(max).text);
        return false;
    }
    *bytes = parsed;
    return true;
}

bool value_length(struct reader *reader, const struct entry *entry, double *length_m)
{
    static const struct unit units[] = {
        {"m", {1, 0}},      {"cm", {1, -2}},   {"mm", {1, -3}},
        {"ft", {3048, -4}}, {"in", {254, -4}}, {NULL, {0, 0}},
    };
    const char *text = scalar(reader, entry);
    struct error err;
    double parsed_m;
    if (!text)
        return false;
    if (quantity_parse(text, units, &parsed_m, &err) < 0)
        return refuse(reader, entry, &err);
    if (parsed_m <= 0 || parsed_m > MAX_LENGTH_M) {
        reader_error(reader, entry, "%s is out of range; give more than 0m and at most %dm", text,
                     MAX_LENGTH_M);
        return false;
    }
    *length_m = parsed_m;
    return true;
}

static void *collection(struct reader *reader, const struct entry *entry, enum node_kind kind,
                        size_t max, size_t item_size)
{
    if (!entry)
        return NULL;
    if (entry->value->kind != kind && !node_is_null(entry->value))
        reader_error(reader, entry, "%s",
                     kind == NODE_LIST
                         ? "this takes a list; start each item with `- `, or put them in [ ]"
                         : "this takes `name: {...}` pairs, with no dash before them");
    else if (entry->value->count > max)
        reader_error(reader, entry, "there are %zu, and at most %zu are allowed; remove some",
                     entry->value->count, max);
    else
        return arena_alloc(reader->kept, entry->value->count, item_size);
    return NULL;
}

void *value_list(struct reader *reader, const struct entry *entry, size_t max, size_t item_size)
{
    return collection(reader, entry, NODE_LIST, max, item_size);
}

void *value_named(struct reader *reader, const struct entry *entry, size_t max, size_t item_size)
{
    return collection(reader, entry, NODE_MAP, max, item_size);
}
