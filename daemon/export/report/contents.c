#include "export/report/contents.h"

#include "base/array.h"
#include "base/text.h"
#include "store/read/events.h"

/* The readings that all the curves together may read one by one: a second or two's worth. */
#define RAW_ROWS_IN_ALL 2000000
#define CURVES_PER_DEVICE 5

/* An alarm that the configuration no longer has might be about any device, so it is kept. */
static int keep_alarm(void *context, const struct alarm_row *row, struct error *err)
{
    struct report *report = context;
    const struct site *site = report->request->site;
    for (size_t i = 0; site && i < site->alarm_count; i++)
        if (text_equal(site->alarms[i].name, row->name) && !report_covers(report, &site->alarms[i]))
            return 0;
    struct alarm_row *kept = row->kind == ROW_LEVEL
                                 ? ARRAY_ADD(report->alarms, report->alarm_count)
                                 : ARRAY_ADD(report->lapses, report->lapse_count);
    if (!kept)
        return error_no_memory(err);
    *kept = *row;
    return 0;
}

static int compare_starts(const void *first, const void *second)
{
    const struct alarm_row *a = first, *b = second;
    return (a->raised_ms > b->raised_ms) - (a->raised_ms < b->raised_ms);
}

static int gather_alarms(struct report *report, struct period period, struct error *err)
{
    int r = 0;
    for (enum alarm_row_kind kind = ROW_LEVEL; r >= 0 && kind <= ROW_FAULT; kind++)
        r = alarm_list(report->request->db, kind, period.from_ms, period.to_ms, keep_alarm, report,
                       err);
    if (report->lapse_count > 0)
        qsort(report->lapses, report->lapse_count, sizeof(*report->lapses), compare_starts);
    return r;
}

static void note_clear(struct note *note)
{
    free(note->device);
    free(note->text);
}

/* Notes, and the other events that can explain a step in a chart. */
static int keep_note(void *context, const struct event_row *event, struct error *err)
{
    static const struct {
        const char *kind, *heading;
    } kinds[] = {
        {"note", NULL},
        {"replace", "Sensor replaced"},
        {"sensor_changed", "Sensor changed"},
        {"tare", "Tare"},
        {"zero", "Zeroed"},
        {"setting", "Setting changed"},
        {"direction", "Direction changed"},
        {"paused", "Paused"},
        {"clock_step", "Clock stepped"},
        {"log_damaged", "Log damaged"},
        {"damage_found", "Damage found"},
        {"log_restored", "Backup restored"},
    };
    struct report *report = context;
    size_t kind = 0;
    while (!text_equal(kinds[kind].kind, event->kind))
        if (++kind == ARRAY_SIZE(kinds))
            return 0;

    if (report->note_count == REPORT_MAX_NOTES) {
        /* The oldest of plumbd's own goes first, since a person's note is worth more. */
        size_t oldest = 0;
        while (oldest < report->note_count && !report->notes[oldest].heading)
            oldest++;
        oldest %= report->note_count;
        note_clear(&report->notes[oldest]);
        memmove(&report->notes[oldest], &report->notes[oldest + 1],
                (--report->note_count - oldest) * sizeof(struct note));
        report->notes_cut = true;
    }
    struct note *note = ARRAY_ADD(report->notes, report->note_count);
    if (!note)
        return error_no_memory(err);
    *note = (struct note){event->ts_ms, event->device ? strdup(event->device) : NULL,
                          strdup(event->detail), kinds[kind].heading};
    return note->text && (note->device || !event->device) ? 0 : error_no_memory(err);
}

static int gather_records(struct report *report, struct error *err)
{
    const struct report_request *request = report->request;
    struct db *db = request->db;
    /* A note or an alarm from after the last poll belongs to the end of the log too. */
    const struct period period = {request->period.from_ms,
                                  request->to_the_end ? PERIOD_ALL.to_ms : request->period.to_ms};
    const struct event_filter filter = {period, request->device, .with_site = true};

    int r = gather_alarms(report, period, err);
    if (r >= 0 && request->to_the_end)
        r = report_query_problems(db, &report->problems, &report->problem_count, err);
    if (r >= 0)
        r = report_query_baselines(db, request->device, request->period.to_ms, &report->baselines,
                                   &report->baseline_count, err);
    if (r >= 0)
        r = report_query_links(db, request->device, &report->links, &report->link_count, err);
    if (r >= 0)
        r = events_each(db, &filter, keep_note, report, err);
    if (r >= 0)
        r = availability_load(db, request->device, request->period, request->now_ms,
                              &report->availability, err);
    return r;
}

int report_gather(struct report *report, struct error *err)
{
    const struct report_request *request = report->request;
    report->logging = db_has_writer(request->db);
    int r = progress_report(request->progress, "reading the log", 0, err);
    if (r < 0 || (r = catalog_load(request->db, NULL, &report->catalog, err)) < 0 ||
        (r = gather_records(report, err)) < 0)
        return r;

    size_t count = report->availability.count;
    const struct curve_request curves = {request->db, report->catalog, request->period,
                                         RAW_ROWS_IN_ALL /
                                             (CURVES_PER_DEVICE * (int64_t)MAX(count, 1))};
    for (size_t i = 0; r >= 0 && i < count; i++) {
        r = progress_report(request->progress, "reading the log", (double)i / (double)count, err);
        if (r >= 0)
            r = report_gather_device(report, &curves, &report->availability.devices[i], err);
    }
    if (r < 0 || (r = report_gather_profiles(report, &curves, err)) < 0)
        return r;
    report_judge(report);
    return 0;
}

void report_clear(struct report *report)
{
    for (size_t i = 0; i < report->chart_count; i++)
        free(report->charts[i].outline.strokes);
    for (size_t i = 0; i < report->profile_count; i++)
        free(report->profiles[i].cumulative_mm);
    for (size_t i = 0; i < report->note_count; i++)
        note_clear(&report->notes[i]);
    free(report->charts);
    free(report->scatters);
    free(report->links);
    free(report->profiles);
    free(report->baselines);
    free(report->alarms);
    free(report->lapses);
    free(report->problems);
    free(report->notes);
    availability_clear(&report->availability);
    catalog_free(report->catalog);
}
