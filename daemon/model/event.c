#include "model/event.h"

#include <stdarg.h>

#include "base/clock.h"
#include "base/log.h"

enum journal_lead {
    LEAD_NOTHING, /* the detail names what it is about */
    LEAD_DEVICE,
    LEAD_KIND, /* the detail is an operator's words, and must not pass for the daemon's */
};

#define EVENT_ROW(constant, name, priority, lead) {name, priority, lead},
static const struct {
    const char *name;
    int priority;
    enum journal_lead lead;
} kinds[] = {EVENT_KINDS(EVENT_ROW)};

int event_emit(struct event_sink sink, struct event event, struct error *err, const char *format,
               ...)
{
    char detail[EVENT_MAX_DETAIL];
    struct error unused;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail, sizeof(detail), format, arguments);
    va_end(arguments);

    event.detail = detail;
    if (event.ts_ms == 0)
        event.ts_ms = clock_utc_ms();
    return sink.take(sink.context, &event, err ? err : &unused);
}

const char *event_kind_name(enum event_kind kind)
{
    return kinds[kind].name;
}

void event_to_journal(const struct event *event)
{
    const char *name = kinds[event->kind].name;
    const char *lead = NULL;

    if (kinds[event->kind].lead != LEAD_NOTHING)
        lead = kinds[event->kind].lead == LEAD_KIND ? name : event->device;
    log_about(event->priority ? event->priority : kinds[event->kind].priority,
              (struct log_subject){event->bus, event->device, name}, "%s%s%s", lead ? lead : "",
              lead ? ": " : "", event->detail);
}
