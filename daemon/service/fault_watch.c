#include "service/fault_watch.h"

#include "alarm/monitor.h"
#include "base/clock.h"
#include "base/timetext.h"

static const char *if_any(const struct error *fault)
{
    return fault->text[0] ? fault->text : NULL;
}

/* A write that fails is in the journal already. One that never returns is not. */
static void announce_stall(struct service *service, bool stalled, const char *problem)
{
    if (stalled && !service->storage_stalled)
        event_emit(service->events, (struct event){.kind = EVENT_STORAGE_STALLED}, NULL, "%s",
                   problem);
    else if (!stalled && service->storage_stalled)
        event_emit(service->events, (struct event){.kind = EVENT_STORAGE_RESTORED}, NULL,
                   "the log is being written again");
    service->storage_stalled = stalled;
}

static bool watch_storage(struct service *service, const struct writer_status *status,
                          int64_t now_us)
{
    const bool overdue = now_us >= status->overdue_us;
    const bool was_overdue = service->storage_overdue;
    struct error problem = status->fault;

    /* After a start or a failure, only a commit shows that the fault is over. */
    if (!overdue && (status->failing || status->commits == 0))
        return false;
    service->storage_in_doubt = overdue;
    service->storage_overdue = overdue;

    if (overdue && !status->failing) {
        /* The backlog of a failure that has just ended is no new trouble. */
        if (was_overdue)
            return false;
        error_write(&problem,
                    "nothing has been stored for %s, since a write to %s does not finish; readings"
                    " are being held in memory",
                    duration_describe(status->uncommitted_us / US_PER_MS).text,
                    service->first_site->database);
    }
    if (!status->failing)
        announce_stall(service, overdue, problem.text);
    return monitor_set_fault(service->monitor, FAULT_STORAGE, overdue ? problem.text : NULL);
}

bool fault_watch_run(struct service *service, int64_t *next_us)
{
    struct writer_status status;

    /* Set first, so that a commit from here on brings another call. */
    service->storage_in_doubt = true;
    writer_get_status(service->writer, &status);
    const int64_t now_us = clock_now_us();
    *next_us = status.overdue_us > now_us ? status.overdue_us : INT64_MAX;

    bool changed = watch_storage(service, &status, now_us);
    /* The note of damage is in the database, so is not known until that has been opened. */
    if (status.commits > 0 || if_any(&status.damage))
        changed |= monitor_set_fault(service->monitor, FAULT_DAMAGE, if_any(&status.damage));
    changed |=
        monitor_set_fault(service->monitor, FAULT_CONFIGURATION, if_any(&service->reload_fault));
    return changed;
}
