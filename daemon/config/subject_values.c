/* A subject's values as text, and the edits between two such texts. */
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"
#include "config/subject.h"

/* Bytes of one value in a description. */
#define MAX_SHOWN 600

static int64_t integer_at(const struct key *key, const void *member)
{
    if (key->size == sizeof(uint8_t))
        return *(const uint8_t *)member;
    return key->size == sizeof(uint16_t) ? *(const uint16_t *)member : *(const int32_t *)member;
}

static void show_text(const char *text, FILE *out)
{
    for (; text && *text; text++)
        fputc(*text == '\n' ? ' ' : *text, out);
}

/* A built-in model may have a value that no file can give, and so no word for it. */
static void show_integer(const struct key *key, int64_t value, FILE *out)
{
    for (int64_t i = 0; key->words && key->words[i]; i++) {
        if (i == value) {
            fputs(key->words[i], out);
            return;
        }
    }
    fprintf(out, "%" PRId64, value);
}

static void show_number(double value, const char *unit, FILE *out)
{
    if (value != 0)
        fprintf(out, "%s%s", number_format(value).text, unit);
}

/* Writes nothing for a member that is zero, since most are. blank_of() has the word for that. */
static void show_member(const struct key *key, const void *member, FILE *out)
{
    switch (key->type) {
    case KEY_TYPE_TEXT:
    case KEY_TYPE_PROSE:
    case KEY_TYPE_NAME:
        show_text(*(const char *const *)member, out);
        break;
    case KEY_TYPE_FLAG:
        fputs(*(const bool *)member ? "true" : "", out);
        break;
    case KEY_TYPE_WORD:
    case KEY_TYPE_INTEGER:
        if (integer_at(key, member) != 0)
            show_integer(key, integer_at(key, member), out);
        break;
    case KEY_TYPE_DURATION:
        if (*(const int64_t *)member != 0)
            fputs(duration_format(*(const int64_t *)member).text, out);
        break;
    case KEY_TYPE_SIZE:
        show_number((double)*(const int64_t *)member, "B", out);
        break;
    case KEY_TYPE_NUMBER:
    case KEY_TYPE_LENGTH:
        show_number(*(const double *)member, key->type == KEY_TYPE_LENGTH ? "m" : "", out);
        break;
    case KEY_TYPE_OPTIONAL_NUMBER:
        if (((const struct optional_number *)member)->set)
            fputs(number_format(((const struct optional_number *)member)->value).text, out);
        break;
    case KEY_TYPE_DECIMAL:
        if (((const struct decimal *)member)->digits != 0)
            show_number(decimal_to_double(*(const struct decimal *)member), "", out);
        break;
    case KEY_TYPE_REFERENCE:
        if (*(const void *const *)member)
            show_text(subject_own_name(key->table, *(const void *const *)member), out);
        break;
    case KEY_TYPE_PATH:
    case KEY_TYPE_LIST:
    case KEY_TYPE_SECTION:
    case KEY_TYPE_OTHER:
        break;
    }
}

static const char *blank_of(const struct key *key)
{
    switch (key->show ? KEY_TYPE_OTHER : key->type) {
    case KEY_TYPE_FLAG:
        return "false";
    case KEY_TYPE_WORD:
        return key->words[0];
    case KEY_TYPE_INTEGER:
    case KEY_TYPE_NUMBER:
    case KEY_TYPE_DECIMAL:
        return "0";
    default:
        return "none";
    }
}

static bool is_recorded(const struct key *key)
{
    return !key->unrecorded && !text_equal(key->name, "name");
}

char *subject_values(const struct key_table *table, const void *object)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;

    for (const struct key *key = table->keys; key->name; key++) {
        if (!is_recorded(key))
            continue;
        const long line = ftell(out);
        fprintf(out, "%s ", key->name);
        const long value = ftell(out);
        if (key->show)
            key->show(object, out);
        else
            show_member(key, (const char *)object + key->offset, out);
        if (ftell(out) > value)
            fputc('\n', out);
        else
            fseek(out, line, SEEK_SET);
    }
    fputc('\0', out); /* a line that was taken back may lie beyond */

    const bool failed = ferror(out);
    if (fclose(out) == 0 && !failed)
        return text;
    free(text);
    return NULL;
}

/* For the caller to free. */
static char *value_in(const char *values, const struct key *key)
{
    const size_t length = strlen(key->name);

    for (const char *line = values; *line;) {
        const char *end = strchrnul(line, '\n');
        if (strncmp(line, key->name, length) == 0 && line[length] == ' ')
            return strndup(line + length + 1, (size_t)(end - line) - length - 1);
        line = *end ? end + 1 : end;
    }
    return strdup(blank_of(key));
}

int subject_each_edit(const struct key_table *table, const char *old_values, const char *new_values,
                      edit_visitor *visit, void *context, struct error *err)
{
    int r = 0;

    for (const struct key *key = table->keys; r >= 0 && key->name; key++) {
        if (!is_recorded(key))
            continue;
        AUTO_FREE char *old_value = value_in(old_values, key);
        AUTO_FREE char *new_value = value_in(new_values, key);
        if (!old_value || !new_value)
            r = error_no_memory(err);
        else if (!text_equal(old_value, new_value))
            r = visit(context, &(struct edit){key->name, old_value, new_value}, err);
    }
    return r;
}

static void append_part(char *text, size_t size, const char *value, size_t from)
{
    char part[MAX_SHOWN];

    text_copy(part, sizeof(part), value + from);
    text_append(text, size, "%s%s%s", from > 0 ? "..." : "", part,
                strlen(part) < strlen(value + from) ? "..." : "");
}

void edit_describe(const struct edit *edit, char *text, size_t size)
{
    const char *old_value = edit->old_value, *new_value = edit->new_value;
    size_t from = 0;

    if (strlen(old_value) >= MAX_SHOWN || strlen(new_value) >= MAX_SHOWN)
        for (size_t i = 0; old_value[i] && old_value[i] == new_value[i]; i++)
            from = old_value[i] == ' ' ? i : from;

    text_append(text, size, "%s changed from ", edit->key);
    append_part(text, size, old_value, from);
    text_append(text, size, " to ");
    append_part(text, size, new_value, from);
}
