#include "config/findings.h"

#include <stdarg.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define TEXT_BYTES 2048
#define KEY_BYTES 80

struct finding {
    struct finding *next;
    enum finding_kind kind;
    int line;
    const char *text;
};

static void insert(struct findings *findings, enum finding_kind kind, int line, const char *text)
{
    struct finding **place = &findings->first;
    for (; *place && (*place)->line <= line; place = &(*place)->next)
        if (strcmp((*place)->text, text) == 0)
            return;
    if (++findings->count[kind] > FINDINGS_MAX)
        return;

    struct finding *finding = arena_alloc(findings->arena, 1, sizeof(*finding));
    if (!finding)
        return;
    *finding =
        (struct finding){*place, kind, line, arena_text(findings->arena, text, strlen(text))};
    *place = finding;
}

void findings_add(struct findings *findings, enum finding_kind kind, int line, const char *key,
                  const char *format, ...)
{
    char text[TEXT_BYTES] = "";
    text_append(text, sizeof(text), line > 0 ? "%s:%d: " : "%s: ", findings->path, line);
    if (key) {
        char short_key[KEY_BYTES];
        text_copy(short_key, sizeof(short_key), key);
        text_append(text, sizeof(text), "%s: ", short_key);
    }

    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof(text) - used, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    insert(findings, kind, line, text);
}

void findings_report(const struct findings *findings, const struct site_findings *receiver)
{
    for (const struct finding *finding = findings->first; finding; finding = finding->next)
        receiver->report(receiver->context, finding->kind, finding->text);

    for (enum finding_kind kind = FINDING_ERROR; kind <= FINDING_ADVICE; kind++) {
        if (findings->count[kind] <= FINDINGS_MAX)
            continue;
        char text[TEXT_BYTES] = "";
        text_append(text, sizeof(text), "%s: and %zu more; mend these %d first", findings->path,
                    findings->count[kind] - FINDINGS_MAX, FINDINGS_MAX);
        text_make_printable(text);
        receiver->report(receiver->context, kind, text);
    }
}

static void log_errors(void *context, enum finding_kind kind, const char *text)
{
    (void)context;
    if (kind == FINDING_ERROR)
        log_error("%s", text);
}

const struct site_findings site_findings_logged = {.report = log_errors};

static void ignore_finding(void *context, enum finding_kind kind, const char *text)
{
    (void)context, (void)kind, (void)text;
}

const struct site_findings site_findings_ignored = {.report = ignore_finding};
