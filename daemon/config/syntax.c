#include "config/syntax.h"

#include <string.h>

#include "base/text.h"

#define NO_BREAK_SPACE "\xC2\xA0"
#define KEY_CHARACTERS "abcdefghijklmnopqrstuvwxyz_0123456789"

struct source_line {
    const char *start; /* NULL past the last */
    size_t length;
    int number;
};

static struct source_line first_line(const char *text)
{
    return (struct source_line){text, strcspn(text, "\n"), 1};
}

static struct source_line next_line(struct source_line line)
{
    if (!line.start[line.length])
        return (struct source_line){0};
    struct source_line next = first_line(line.start + line.length + 1);
    next.number = line.number + 1;
    return next;
}

/* A mark at the very end of the text belongs to the last line that has anything on it. */
static struct source_line find_line(const char *text, size_t index)
{
    struct source_line found = first_line(text);
    for (struct source_line line = found; line.start && index + 1 >= (size_t)line.number;
         line = next_line(line))
        if (line.length > 0)
            found = line;
    return found;
}

static bool line_has(struct source_line line, const char *text)
{
    return memmem(line.start, line.length, text, strlen(text));
}

/* The key that starts the line, or NULL. */
static const char *line_key(struct source_line line, struct arena *arena)
{
    const char *key = line.start + strspn(line.start, " \t-");
    size_t length = strspn(key, KEY_CHARACTERS);
    return length > 0 && key[length] == ':' ? arena_text(arena, key, length) : NULL;
}

static bool indented_with(struct source_line line, const char *blank)
{
    const char *rest = line.start + strspn(line.start, " -");
    return text_starts_with(rest, blank);
}

static bool refuse_indentation(const char *text, const char *blank, const char *name,
                               struct findings *findings)
{
    bool found = false;
    for (struct source_line line = first_line(text); line.start; line = next_line(line)) {
        if (!indented_with(line, blank))
            continue;
        findings_error(findings, line.number, line_key(line, findings->arena),
                       "this line is indented with %s, which YAML does not allow; use spaces",
                       name);
        found = true;
    }
    return found;
}

bool syntax_check_spaces(const char *text, struct findings *findings)
{
    bool clean = !refuse_indentation(text, NO_BREAK_SPACE, "a no-break space", findings);
    for (struct source_line line = first_line(text); line.start; line = next_line(line)) {
        struct source_line code = {line.start, strcspn(line.start, "#\"'\n"), line.number};
        if (!line_has(code, ":" NO_BREAK_SPACE))
            continue;
        findings_error(findings, line.number, line_key(line, findings->arena),
                       "a no-break space follows the colon; type a plain one");
        clean = false;
    }
    return clean;
}

static const char *fix(const yaml_parser_t *parser, struct source_line line)
{
    const char *problem = parser->problem;
    const char *context = parser->context ? parser->context : "";
    if (strncmp(line.start, "```", 3) == 0)
        return "remove the ``` lines, which are Markdown";
    if (line_has(line, "tcp: ["))
        return "put an IPv6 address in quotes, as in \"[fd00::7]:502\"";
    if (strstr(problem, "escape") || strstr(problem, "hexdecimal"))
        return "put text that has a backslash in single quotes";
    if (strstr(context, "quoted scalar"))
        return "close the quotes";
    if (strstr(context, "flow"))
        return "close each [ and {, put commas between the items, and put text that has "
               "punctuation in quotes";
    if (strstr(problem, "mapping values"))
        return "line it up with the keys beside it, give the key above a colon and a space, or put "
               "text that has a colon in quotes";
    if (strstr(context, "simple key"))
        return "write `key: value`, with a space after the colon";
    if (strstr(problem, "cannot start any token") || strstr(context, "alias") ||
        strstr(context, "anchor"))
        return "put text that starts with punctuation in quotes";
    return "line it up with the keys or the dashes beside it";
}

static size_t line_index_at(const char *text, size_t offset)
{
    size_t index = 0;
    for (size_t i = 0; i < offset && text[i]; i++)
        index += text[i] == '\n';
    return index;
}

void syntax_explain(const yaml_parser_t *parser, const char *text, struct findings *findings)
{
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem) {
        findings->arena->exhausted = true;
        return;
    }
    if (parser->error == YAML_READER_ERROR) {
        findings_error(findings, (int)line_index_at(text, parser->problem_offset) + 1, NULL,
                       "%s; type this line again", parser->problem);
        return;
    }

    struct source_line line = find_line(text, parser->problem_mark.line);
    if (indented_with(line, "\t")) {
        refuse_indentation(text, "\t", "a tab", findings);
        return;
    }
    /* What was left open or unfinished is noticed only later, and is fixed where it began. */
    if (parser->context && !strstr(parser->context, "block") && !strstr(parser->context, "plain") &&
        !strstr(parser->context, "next token"))
        line = find_line(text, parser->context_mark.line);
    findings_error(findings, line.number, line_key(line, findings->arena),
                   "this is not valid YAML (%s); %s", parser->problem, fix(parser, line));
}
