#include "model/body_template.h"

#include <ctype.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "model/body_field.h"

#define CUT_MARK "..."

struct body_writer {
    FILE *out;
    enum body_format format;
    bool in_string, after_backslash; /* of JSON */
};

int body_format_parse(const char *content_type, enum body_format *format, struct error *err)
{
    static const char *const types[] = {
        [BODY_JSON] = "application/json",
        [BODY_FORM] = "application/x-www-form-urlencoded",
        [BODY_TEXT] = "text/plain",
    };
    const size_t length = strcspn(content_type, "; ");
    const char *rest = content_type + length + strspn(content_type + length, " ");
    const char *parameter = *rest == ';' ? rest + 1 + strspn(rest + 1, " ") : "";
    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        if (length != strlen(types[i]) || strncasecmp(content_type, types[i], length) != 0)
            continue;
        if (*rest && strcasecmp(parameter, "charset=utf-8") != 0 &&
            strcasecmp(parameter, "charset=\"utf-8\"") != 0)
            return error_set(err, -EINVAL,
                             "messages are in UTF-8, so only `; charset=utf-8` may follow %s",
                             types[i]);
        *format = (enum body_format)i;
        return 0;
    }
    return error_set(err, -EINVAL, "a message cannot be escaped for this type; use %s, %s or %s",
                     types[BODY_JSON], types[BODY_FORM], types[BODY_TEXT]);
}

static void write_escaped(const struct body_writer *writer, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        const unsigned char c = (unsigned char)text[i];
        if (writer->format == BODY_FORM && !isalnum(c) && !strchr("-._~", c))
            fprintf(writer->out, "%%%02X", c);
        else if (writer->format == BODY_JSON && c < ' ')
            fprintf(writer->out, "\\u%04x", c);
        else if (writer->format == BODY_JSON && (c == '"' || c == '\\'))
            fprintf(writer->out, "\\%c", c);
        else
            fputc(c, writer->out);
    }
}

/* One byte of the template's own text. */
static void write_literal(struct body_writer *writer, const char *at)
{
    const bool encoded =
        *at == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2]);
    if (writer->format == BODY_FORM && !encoded && *at != '&' && *at != '=')
        write_escaped(writer, at, 1);
    else
        fputc(*at, writer->out);
    if (*at == '"' && !writer->after_backslash)
        writer->in_string = !writer->in_string;
    writer->after_backslash = *at == '\\' && !writer->after_backslash;
}

static bool wants_json_value(const struct body_writer *writer)
{
    return writer->format == BODY_JSON && !writer->in_string;
}

static size_t bytes_of_characters(const char *text, size_t characters)
{
    size_t length = 0;
    for (; text[length]; length++)
        if (((unsigned char)text[length] & 0xC0) != 0x80 && characters-- == 0)
            break;
    return length;
}

static void write_text(const struct body_writer *writer, const char *text, size_t max_characters)
{
    const char *quote = wants_json_value(writer) ? "\"" : "";
    const bool cut = max_characters > 0 && text[bytes_of_characters(text, max_characters)];
    fputs(quote, writer->out);
    write_escaped(writer, text,
                  cut ? bytes_of_characters(text, max_characters - strlen(CUT_MARK))
                      : strlen(text));
    fprintf(writer->out, "%s%s", cut ? CUT_MARK : "", quote);
}

/* A number, true, false or null. */
static bool is_json_word(const char *text)
{
    AUTO_JSON json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
    return json_is_number(value) || json_is_boolean(value) || json_is_null(value);
}

static void write_field(const struct body_writer *writer, const struct body_field *field,
                        const json_t *value)
{
    const char *chosen = body_field_choose(field, json_string_value(value));
    struct number_text word = {""};
    if (json_is_real(value))
        word = number_format(json_real_value(value));
    else if (json_is_integer(value))
        snprintf(word.text, sizeof(word.text), "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (wants_json_value(writer))
        text_copy(word.text, sizeof(word.text), "null");

    if (chosen && wants_json_value(writer) && is_json_word(chosen))
        fputs(chosen, writer->out);
    else if (chosen || json_is_string(value))
        write_text(writer, chosen ? chosen : json_string_value(value), field->max_characters);
    else
        write_escaped(writer, word.text, strlen(word.text));
}

/* With no `members`, each field gives what is the least likely to fit where it stands. */
static int write_template(struct body_writer *writer, const char *template, const json_t *members,
                          struct error *err)
{
    for (const char *at = template; *at;) {
        if (!text_starts_with(at, "{{")) {
            write_literal(writer, at++);
            continue;
        }
        struct body_field field;
        const int r = body_field_parse(&at, &field, err);
        if (r < 0)
            return r;
        if (members)
            write_field(writer, &field, json_object_get(members, field.member));
        else
            fputs(wants_json_value(writer) ? "null" : "x", writer->out);
    }
    return 0;
}

int body_template_fill(const char *template, enum body_format format, const json_t *members,
                       char **body, struct error *err)
{
    AUTO_FREE char *text = NULL;
    size_t size;
    struct body_writer writer = {.out = open_memstream(&text, &size), .format = format};
    if (!writer.out)
        return error_no_memory(err);
    const int r = write_template(&writer, template, members, err);
    const bool failed = ferror(writer.out);
    if (fclose(writer.out) != 0 || failed || !text)
        return error_no_memory(err);
    if (r >= 0)
        *body = TAKE(text);
    return r;
}

static int check_json(const char *sample, struct error *err)
{
    json_error_t complaint;
    AUTO_JSON json_t *parsed =
        json_loads(sample, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, &complaint);
    if (parsed)
        return 0;
    text_make_printable(complaint.text);
    return error_set(err, -EINVAL,
                     "this would not give valid JSON (%s, in its line %d); correct it, or set "
                     "content_type",
                     complaint.text, complaint.line);
}

static int check_form(char *sample, struct error *err)
{
    for (const char *pair; (pair = strsep(&sample, "&"));) {
        const size_t name_length = strcspn(pair, "=");
        if (name_length == 0 || !pair[name_length] || text_starts_with(pair, "%20") ||
            text_starts_with(pair, "%0A"))
            return error_set(err, -EINVAL,
                             "a form is written as NAME=VALUE&NAME=VALUE, with no space or line "
                             "break before a name; write an & inside a value as %%26");
    }
    return 0;
}

int body_template_check(const char *template, enum body_format format, struct error *err)
{
    if (strlen(template) > BODY_TEMPLATE_MAX_BYTES)
        return error_set(err, -E2BIG, "this is longer than %d bytes; shorten it",
                         BODY_TEMPLATE_MAX_BYTES);
    AUTO_FREE char *sample = NULL;
    const int r = body_template_fill(template, format, NULL, &sample, err);
    if (r < 0 || format == BODY_TEXT)
        return r;
    return format == BODY_JSON ? check_json(sample, err) : check_form(sample, err);
}

bool body_template_uses(const char *template, const char *member)
{
    struct body_field field;
    struct error err;
    for (const char *at = template; (at = strstr(at, "{{"));) {
        if (body_field_parse(&at, &field, &err) < 0)
            return false;
        if (strcmp(field.member, member) == 0)
            return true;
    }
    return false;
}
