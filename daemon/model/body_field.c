#include "model/body_field.h"

#include <ctype.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"

#define ANY_OTHER "*"
#define MIN_CHARACTERS 4
#define MAX_CHARACTERS 100000

/* What forward/messages/message.c puts in a message. */
static const char *const members[] = {
    "key",  "event",   "site",  "alarm",     "level", "subject",   "value", "threshold",
    "unit", "ts_ms",   "time",  "raised_ms", "kind",  "current",   "peak",  "cause",
    "who",  "problem", "fault", "title",     "text",  BODY_SECRET, NULL};

static const struct {
    const char *member;
    const char *words[BODY_FIELD_MAX_CHOICES];
} vocabularies[] = {
    {"event",
     {"raised", "worsened", "eased", "cleared", "reminder", "withdrawn", "reset", "unknown",
      "known", "fault", "fault_ended", "test"}},
    {"level", {"amber", "red"}},
    {"kind", {"level", "unknown", "fault"}},
    {"cause", {"reading", "beyond_range", "baseline", "replace", "exclusion", "configuration"}},
    {"fault", {"damage", "configuration", "delivery", "storage", "daemon"}},
};

static char *trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (size_t length = strlen(text); length > 0 && isspace((unsigned char)text[length - 1]);)
        text[--length] = '\0';
    return text;
}

/* The one of `words` that equals `word`; or NULL, with a hint in `err`. */
static const char *find_word(const char *word, const char *const *words, struct error *err)
{
    struct suggestion suggestion = {.word = word};
    char all[512] = "";
    for (size_t i = 0; words[i]; i++) {
        if (strcmp(word, words[i]) == 0)
            return words[i];
        suggestion_offer(&suggestion, words[i]);
        text_append(all, sizeof(all), "%s%s", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
    }
    if (suggestion.best)
        error_write(err, "did you mean %s?", suggestion.best);
    else
        error_write(err, "use %s", all);
    return NULL;
}

bool body_field_is_member(const char *name)
{
    for (size_t i = 0; members[i]; i++)
        if (strcmp(name, members[i]) == 0)
            return true;
    return false;
}

static const char *const *vocabulary_of(const char *member)
{
    for (size_t i = 0; i < ARRAY_SIZE(vocabularies); i++)
        if (strcmp(member, vocabularies[i].member) == 0)
            return vocabularies[i].words;
    return NULL;
}

static const char *find_choice(const struct body_field *field, const char *word)
{
    for (size_t i = 0; i < field->choice_count; i++)
        if (text_equal(field->choices[i].word, word))
            return field->choices[i].replacement;
    return NULL;
}

static int parse_choices(char *text, struct body_field *field, struct error *err)
{
    const char *const *words = vocabulary_of(field->member);
    if (!words)
        return error_set(
            err, -EINVAL,
            "{{%s}} has no fixed words to choose from; event, kind, level, cause and fault "
            "have",
            field->member);
    for (char *replacement; (replacement = strsep(&text, ","));) {
        const char *word = trim(strsep(&replacement, "="));
        if (!replacement || strchr(replacement, '='))
            return error_set(err, -EINVAL,
                             "write the choices of {{%s}} as WORD=TEXT, with commas between them",
                             field->member);
        if (strcmp(word, ANY_OTHER) != 0 && !find_word(word, words, err))
            return error_prefix(err, -EINVAL, "{{%s}} is never %s", field->member, word);
        /* With no word twice, the choices fit. */
        if (find_choice(field, word))
            return error_set(err, -EINVAL, "{{%s}} has two choices for %s; remove one",
                             field->member, word);
        field->choices[field->choice_count].word = word;
        field->choices[field->choice_count++].replacement = trim(replacement);
    }
    return 0;
}

static int parse_length(const char *text, struct body_field *field, struct error *err)
{
    int64_t length;
    if (integer_parse(text, MIN_CHARACTERS, MAX_CHARACTERS, &length, err) < 0)
        return error_set(err, -EINVAL,
                         "after the colon of {{%s}}, write a length from %d to %d, or choices such "
                         "as red=high",
                         field->member, MIN_CHARACTERS, MAX_CHARACTERS);
    field->max_characters = (size_t)length;
    return 0;
}

int body_field_parse(const char **cursor, struct body_field *field, struct error *err)
{
    const char *start = *cursor + 2, *end = start + strcspn(start, "{}");
    if (!text_starts_with(end, "}}")) {
        char shown[24];
        text_copy(shown, sizeof(shown), *cursor);
        text_make_printable(shown);
        return error_set(err, -EINVAL, "the {{ at `%s` is not closed; end the member with }}",
                         shown);
    }
    if (end - start > BODY_FIELD_MAX_BYTES)
        return error_set(err, -EINVAL, "more than %d bytes are between {{ and }}; shorten them",
                         BODY_FIELD_MAX_BYTES);

    *field = (struct body_field){0};
    char *rest = memcpy(field->storage, start, (size_t)(end - start));
    for (char *blank = rest; (blank = strpbrk(blank, "\r\n\t"));)
        *blank = ' ';
    const char *name = trim(strsep(&rest, ":"));
    field->member = find_word(name, members, err);
    if (!field->member)
        return error_prefix(err, -EINVAL, "{{%s}} is not a member of a message", name);
    if (rest) {
        const int r = strchr(rest, '=') ? parse_choices(rest, field, err)
                                        : parse_length(trim(rest), field, err);
        if (r < 0)
            return r;
    }
    *cursor = end + 2;
    return 0;
}

const char *body_field_choose(const struct body_field *field, const char *word)
{
    const char *replacement = find_choice(field, word);
    return replacement ? replacement : find_choice(field, ANY_OTHER);
}
