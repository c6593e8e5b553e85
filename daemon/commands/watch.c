/* On a terminal, the table of `latest` redrawn in place. Elsewhere, a line for each channel's
 * newest reading, then one for every reading that is logged and one whenever a channel goes stale.
 */
#include <math.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/option_values.h"
#include "commands/latest.h"
#include "export/reading.h"

#define REFRESH_MS 250

struct watching {
    struct selection selection;
    bool json;
    struct catalog *seen; /* every row up to the ends of these series has been printed */
    json_t *stale;        /* DEVICE.CHANNEL: ts_ms of the reading that was printed as stale */
};

static void watch_clear(struct watching *watch)
{
    catalog_free(watch->seen);
    json_decref(watch->stale);
}

/* Lines are clipped by the terminal, so that none wraps and scrolls the rest away. */
static void draw_lines(char *text)
{
    struct winsize size = {0};
    int room = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 3 ? size.ws_row - 2
                                                                               : INT32_MAX;
    int count = 0;
    fputs("\033[H\033[?7l", stdout);
    for (char *line; (line = strsep(&text, "\n")) && text; count++)
        if (count < room)
            printf(strstr(line, " STALE (") ? "\033[2m%s\033[0m\033[K\n" : "%s\033[K\n", line);
    if (count > room)
        printf("and %d more; --device shows one device\033[K\n", count - room);
    fputs("\033[?7h\033[J", stdout);
}

static int draw_screen(const struct watching *watch, const char *site, struct error *err)
{
    char title[256] = "";
    text_append(title, sizeof(title), "%s at %.19sZ; Ctrl-C stops", site,
                time_format(watch->selection.now_ms).text);
    text_make_printable(title);

    AUTO_FREE char *text = NULL;
    size_t size;
    FILE *frame = open_memstream(&text, &size);
    if (!frame)
        return error_no_memory(err);
    fprintf(frame, "%s\n\n", title);
    int r = latest_print_table(&watch->selection, frame, err);
    if (r == 0)
        fputs("no readings yet\n", frame);
    if (fclose(frame) != 0)
        return error_no_memory(err);
    if (r >= 0)
        draw_lines(text);
    return r;
}

static int print_line(const struct watching *watch, const struct latest_reading *reading, FILE *out,
                      struct error *err)
{
    const struct selection *selection = &watch->selection;
    if (watch->json)
        return reading_write_json(out, latest_to_json(selection, reading)) < 0
                   ? error_no_memory(err)
                   : 0;

    char line[512] = "";
    text_append(line, sizeof(line), "%s %s.%s %s %s %s", time_format(reading->ts_ms).text,
                reading->device, reading->channel,
                isnan(reading->value) ? "-" : number_format(reading->value).text,
                reading->unit[0] ? reading->unit : "-", reading->quality);
    if (reading->label)
        text_append(line, sizeof(line), " %s", reading->label);
    if (latest_is_stale(reading, selection->now_ms, selection->commit_interval_ms))
        text_append(line, sizeof(line), " STALE");
    text_make_printable(line);
    fprintf(out, "%s\n", line);
    return 0;
}

struct channel_changes {
    struct watching *watch;
    FILE *lines;
};

static int survey_channel(void *context, const struct latest_reading *reading, struct error *err)
{
    const struct channel_changes *survey = context;
    struct watching *watch = survey->watch;
    if (!latest_is_stale(reading, watch->selection.now_ms, watch->selection.commit_interval_ms))
        return watch->seen ? 0 : print_line(watch, reading, survey->lines, err);

    char key[256];
    snprintf(key, sizeof(key), "%s.%s", reading->device, reading->channel);
    const json_t *printed = json_object_get(watch->stale, key);
    if (printed && json_integer_value(printed) == reading->ts_ms)
        return 0;
    if (json_object_set_new_nocheck(watch->stale, key, json_integer(reading->ts_ms)) < 0)
        return error_no_memory(err);
    return print_line(watch, reading, survey->lines, err);
}

/* In one snapshot: where each series ends, and the lines that the newest readings call for. They
 * are kept in memory because a full pipe must not hold the snapshot open. */
static int take_survey(struct watching *watch, struct catalog **catalog, char **text,
                       struct error *err)
{
    const struct selection *selection = &watch->selection;
    size_t size;
    AUTO_FCLOSE FILE *lines = open_memstream(text, &size);
    if (!lines)
        return error_no_memory(err);
    int r = db_begin(selection->db, err);
    if (r < 0)
        return r;
    r = catalog_load(selection->db, selection->device, catalog, err);
    if (r >= 0)
        r = latest_each(selection->db, selection->device, survey_channel,
                        &(struct channel_changes){watch, lines}, err);
    db_rollback(selection->db);
    return r;
}

static int print_new_rows(const struct watching *watch, const struct catalog *catalog,
                          struct error *err)
{
    AUTO_FREE struct stretch *stretches = calloc(catalog->series_count + 1, sizeof(*stretches));
    if (!stretches)
        return error_no_memory(err);
    for (size_t i = 0; i < catalog->series_count; i++) {
        const struct series *seen = catalog_series(watch->seen, catalog->series[i].id);
        stretches[i] = stretch_within(&catalog->series[i], PERIOD_ALL);
        if (seen)
            stretches[i].after_ms = seen->last_ms;
    }

    AUTO_STREAM struct stream *stream = NULL;
    const struct stream_row *row;
    struct latest_reading reading;
    int r = stream_open(watch->selection.db, stretches, catalog->series_count, STREAM_BY_TIME,
                        &stream, err);
    while (r >= 0 && (r = stream_next(stream, &row, err)) > 0)
        for (int slot = 0; r >= 0 && slot < SERIES_SLOTS; slot++)
            if (reading_of_row(row, slot, &reading))
                r = print_line(watch, &reading, stdout, err);
    return r;
}

static int print_news(struct watching *watch, struct error *err)
{
    AUTO_CATALOG struct catalog *catalog = NULL;
    AUTO_FREE char *lines = NULL;
    int r = take_survey(watch, &catalog, &lines, err);
    if (r < 0 || (watch->seen && (r = print_new_rows(watch, catalog, err)) < 0))
        return r;
    fputs(lines ? lines : "", stdout);
    catalog_free(watch->seen);
    watch->seen = TAKE(catalog);
    return 0;
}

static int run_watch(struct ctl *ctl, struct error *err)
{
    int64_t for_ms = INT64_MAX;
    int r = ctl_duration_option(ctl, "for", &for_ms, err);
    if (r < 0)
        return r;

    CLEANUP(watch_clear)
    struct watching watch = {.json = ctl_wants_json(ctl), .stale = json_object()};
    if ((r = selection_read(ctl, &watch.selection, err)) < 0)
        return r;
    bool live = !watch.json && isatty(STDOUT_FILENO) && !text_equal(getenv("TERM"), "dumb");

    for (int64_t start_us = clock_now_us();;) {
        watch.selection.now_ms = clock_utc_ms();
        r = live ? draw_screen(&watch, ctl_paths(ctl)->name, err) : print_news(&watch, err);
        if (r < 0)
            return r;
        int64_t left_ms = for_ms - (clock_now_us() - start_us) / US_PER_MS;
        /* Asking for no event still reports a reader that has gone. */
        struct pollfd reader = {.fd = STDOUT_FILENO};
        if (fflush(stdout) != 0 || left_ms <= 0 ||
            poll(&reader, 1, (int)MIN(left_ms, REFRESH_MS)) > 0)
            return 0;
    }
}

static const struct program_option options[] = {
    CTL_OPTION_DEVICE,
    {"for", 0, "DURATION", "stop after this long"},
    {0},
};

const struct command watch_command = {
    .name = "watch",
    .summary = "follow the readings as they are logged",
    .options = options,
    .run = run_watch,
};
