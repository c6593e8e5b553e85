#include "service/reload.h"

#include "base/log.h"
#include "base/text.h"
#include "config/compare.h"
#include "config/last_good.h"
#include "ipc/protocol.h"
#include "service/buses.h"
#include "service/notifier.h"

static void keep_key(void *keys, const char *key)
{
    json_array_append_new(keys, json_string(key));
}

json_t *reload_keys_waiting(const struct service *service)
{
    json_t *keys = json_array();
    site_each_key_needing_restart(service->first_site, service->site, keep_key, keys);
    return keys;
}

static void keep_error(void *errors, enum finding_kind kind, const char *text)
{
    if (kind == FINDING_ERROR)
        json_array_append_new(errors, json_text(text));
}

static int refuse(struct service *service, json_t *errors, const char *who, json_t *outcome,
                  struct error *err)
{
    size_t count = json_array_size(errors);
    const char *first = count > 0 ? json_string_value(json_array_get(errors, 0)) : "out of memory";
    error_write(&service->reload_fault, "%s", first);
    event_emit(service->events, (struct event){.kind = EVENT_RELOAD_FAILED}, NULL,
               "the reload by %s changed nothing: %s", who, first);
    for (size_t i = 1; i < count; i++)
        log_error("%s", json_string_value(json_array_get(errors, i)));

    json_object_set_new(outcome, "code", json_string(REFUSAL_BAD_CONFIGURATION));
    json_object_set(outcome, "errors", errors);
    return error_set(err, -EINVAL, "nothing was changed: %s has %zu error%s", service->site->path,
                     count, text_plural(count));
}

static void append_names(char *text, size_t size, const char *title, const json_t *names)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        if (i == 0)
            text_append(text, size, "; %s", title);
        text_append(text, size, "%s %s", i == 0 ? ":" : ",",
                    json_string_value(json_array_get(names, i)));
    }
}

static void record(struct service *service, const char *who, const json_t *changes,
                   const json_t *waiting)
{
    char text[EVENT_MAX_DETAIL] = "";
    append_names(text, sizeof(text), "restart needed for", waiting);
    append_names(text, sizeof(text), "buses added", json_object_get(changes, "added"));
    append_names(text, sizeof(text), "buses restarted", json_object_get(changes, "restarted"));
    append_names(text, sizeof(text), "buses removed", json_object_get(changes, "removed"));
    const struct event event = {.kind = EVENT_RELOADED,
                                .priority = json_array_size(waiting) > 0 ? LOG_WARNING : 0};
    event_emit(service->events, event, NULL, "%s was reloaded by %s%s", service->site->path, who,
               text);
}

static void keep_last_good(const struct service *service)
{
    struct error err;
    if (service->last_good && last_good_keep(service->site, service->last_good, &err) < 0)
        log_warning("%s; if %s is bad at the next start, plumbd has no copy of it to run", err.text,
                    service->site->path);
}

void reload_note_start(struct service *service, const struct site_origin *origin)
{
    service->last_good = origin->last_good;
    if (!origin->fault.text[0]) {
        keep_last_good(service);
        return;
    }
    error_write(&service->reload_fault, "%s; plumbd started with the last good copy, %s",
                origin->fault.text, origin->last_good);
    event_emit(service->events, (struct event){.kind = EVENT_LAST_GOOD_USED}, NULL, "%s",
               service->reload_fault.text);
    wakeup_send(&service->changed);
}

static int apply(struct service *service, const struct site *site, const char *who, json_t *outcome,
                 struct error *err)
{
    AUTO_JSON json_t *changes =
        json_pack("{s:[], s:[], s:[], s:[]}", "kept", "restarted", "added", "removed");
    int r = buses_change(service, site, who, changes, err);
    if (r < 0) {
        /* A bus without a thread would miss its polls uncounted. A restart accounts for them. */
        event_emit(service->events, (struct event){.kind = EVENT_RELOAD_FAILED}, NULL,
                   "the reload by %s stops plumbd: %s", who, err->text);
        sd_event_exit(service->loop, r);
        return r;
    }

    service->reload_fault.text[0] = '\0';
    keep_last_good(service);
    AUTO_JSON json_t *waiting = reload_keys_waiting(service);
    record(service, who, changes, waiting);
    json_object_set(outcome, "buses", changes);
    json_object_set(outcome, "restart_needed", waiting);
    notifier_ready(service->notifier);
    return 0;
}

int service_reload(struct service *service, const char *who, json_t *outcome, struct error *err)
{
    notify_reloading();
    AUTO_JSON json_t *errors = json_array();
    const struct site_findings findings = {.report = keep_error, .context = errors};
    AUTO_SITE const struct site *site = NULL;
    if (site_read(service->site->path, drivers_models(), &findings, &site) >= 0)
        return apply(service, site, who, outcome, err);

    int r = refuse(service, errors, who, outcome, err);
    wakeup_send(&service->changed);
    notifier_ready(service->notifier);
    return r;
}

void service_reload_on_signal(struct service *service)
{
    AUTO_JSON json_t *outcome = json_object();
    struct error logged_already;
    service_reload(service, "SIGHUP", outcome, &logged_already);
}
