#include "export/plot.h"

#include <inttypes.h>
#include <string.h>
#include <sys/ioctl.h>

#include "base/text.h"
#include "commands/cli/option_values.h"
#include "commands/cli/print.h"
#include "commands/cli/selection.h"
#include "export/words.h"
#include "store/read/report_queries.h"

#define MAX_ROWS 500000
#define DEFAULT_WIDTH 80
#define DEFAULT_HEIGHT 17

static bool locale_is_utf8(void)
{
    static const char *const names[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        const char *value = getenv(names[i]);
        if (value && value[0])
            return strcasestr(value, "utf-8") || strcasestr(value, "utf8");
    }
    return false;
}

static int read_style(struct ctl *ctl, struct plot_style *style, struct error *err)
{
    struct winsize size = {0};
    int64_t width = DEFAULT_WIDTH, height = DEFAULT_HEIGHT;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0)
        width = MAX(PLOT_MIN_WIDTH, MIN(size.ws_col - 1, PLOT_MAX_WIDTH));
    int r = ctl_integer_option(ctl, "width", PLOT_MIN_WIDTH, PLOT_MAX_WIDTH, &width, err);
    if (r >= 0)
        r = ctl_integer_option(ctl, "height", PLOT_MIN_HEIGHT, PLOT_MAX_HEIGHT, &height, err);
    *style = (struct plot_style){(int)width, (int)height, locale_is_utf8()};
    return r;
}

/* Splits `name`, which the subject then points into. */
static int read_subject(struct ctl *ctl, char *name, struct subject *subject, struct error *err)
{
    char *dot = strrchr(name, '.');
    if (!dot)
        return error_set(err, -EINVAL, "name a channel as DEVICE.CHANNEL, such as %s.tilt_x", name);
    *dot = '\0';
    *subject = (struct subject){.device = name, .channel = dot + 1};

    const char *of = ctl_option(ctl, "of");
    for (; of && !text_equal(of, alarm_quantity_name(subject->of)); subject->of++)
        if (subject->of == ALARM_OF_DISPLACEMENT)
            return error_set(err, -EINVAL,
                             "--of: '%s' is none of value, change, mm_per_m and displacement", of);
    return 0;
}

static int no_such_channel(const struct catalog *catalog, const struct subject *subject,
                           struct error *err)
{
    if (catalog->series_count == 0)
        return error_set(err, -ENODATA, "the log has no reading of %s", subject->device);
    char known[512] = "";
    for (size_t i = 0; i < catalog->series_count; i++) {
        const struct series *series = &catalog->series[i];
        for (int slot = 0; slot < SERIES_SLOTS; slot++) {
            const struct subject other = {series->device, series->channels[slot].name, 0, NULL};
            int ignored;
            if (other.channel && subject_series(catalog, &other, PERIOD_ALL, &ignored) == series)
                text_append(known, sizeof(known), "%s%s", known[0] ? ", " : "", other.channel);
        }
    }
    return error_set(err, -ENOENT, "%s has no channel '%s'; it has %s", subject->device,
                     subject->channel, known);
}

static int no_values(const struct curve_request *request, const struct subject *subject,
                     struct error *err)
{
    enum alarm_quantity best;
    int r = report_query_best_quantity(request->db, subject, request->period, &best, err);
    if (r < 0)
        return r;
    if (best >= subject->of)
        error_write(err, "it has no good reading from %s to %s",
                    time_format(request->period.from_ms).text,
                    time_format(request->period.to_ms).text);
    else if (best == ALARM_OF_VALUE)
        error_write(err, "it has no baseline; take one with `plumbctl baseline`");
    else
        error_write(err, best == ALARM_OF_CHANGE ? "it is no angle; use --of change"
                                                 : "it has no gauge_length; use --of mm_per_m");
    return error_prefix(err, -ENODATA, "cannot plot the %s of %s.%s",
                        alarm_quantity_name(subject->of), subject->device, subject->channel);
}

static int print_json(const struct catalog *catalog, const struct subject *subject,
                      const struct curve *curve, int columns, struct error *err)
{
    struct outline outline;
    int r = curve_thin(curve, columns, &outline, err);
    if (r < 0)
        return r;
    AUTO_FREE struct stroke *strokes = outline.strokes;
    AUTO_JSON json_t *points = json_array();
    for (size_t i = 0; i < outline.count; i++) {
        const struct tally *tally = &strokes[i].tally;
        json_t *point =
            json_pack("{sI sI sI so so so sb}", "first_ms", (json_int_t)tally->first_ms, "last_ms",
                      (json_int_t)tally->last_ms, "count", (json_int_t)tally->count, "min",
                      json_number_or_null(tally->min), "mean", json_number_or_null(tally->mean),
                      "max", json_number_or_null(tally->max), "after_gap", strokes[i].after_gap);
        if (json_array_append_new(points, point) < 0)
            return error_no_memory(err);
    }
    AUTO_JSON json_t *object = json_pack(
        "{so so ss so sI sI sb sO}", "device", json_text(subject->device), "channel",
        json_text(subject->channel), "of", alarm_quantity_name(subject->of), "unit",
        json_text(subject_unit(subject)), "from_ms", (json_int_t)curve->period.from_ms, "to_ms",
        (json_int_t)curve->period.to_ms, "simulated", !!catalog->simulated, "points", points);
    return ctl_print_json(object, err);
}

static int print_picture(struct ctl *ctl, const struct catalog *catalog,
                         const struct subject *subject, const struct curve *curve,
                         struct plot_style style, struct error *err)
{
    const char *unit = subject_unit(subject);
    char title[512] = "";
    text_append(title, sizeof(title), "%s%s.%s", catalog->simulated ? "SIMULATED: " : "",
                subject->device, subject->channel);
    if (subject->of != ALARM_OF_VALUE)
        text_append(title, sizeof(title), " %s", alarm_quantity_name(subject->of));
    if (unit[0])
        text_append(title, sizeof(title), " (%s)", unit);
    text_make_printable(title);
    printf("%s, %s to %s UTC\n", title, words_minute(curve->period.from_ms).text,
           words_minute(curve->period.to_ms).text);

    const struct limit_lines limits = limits_of_subject(ctl_site_if_valid(ctl), subject);
    int r = plot_draw(curve, &limits, style, stdout, err);
    if (r < 0)
        return r;
    printf("lowest %.7g, highest %.7g, last %.7g; %" PRId64 " good reading%s\n",
           curve->lowest.value, curve->highest.value, curve->latest.value, curve->count,
           text_plural((size_t)curve->count));
    if (limits.count > 0)
        printf("limits: %s\n", limits_describe(&limits, style.braille).text);
    return 0;
}

static int run_plot(struct ctl *ctl, struct error *err)
{
    char name[256];
    struct subject subject;
    struct plot_style style;
    struct selection selection;
    text_copy(name, sizeof(name), ctl_argument(ctl, 0));
    int r = read_subject(ctl, name, &subject, err);
    if (r < 0)
        return ctl_usage(ctl, r);
    if ((r = read_style(ctl, &style, err)) < 0 || (r = selection_read(ctl, &selection, err)) < 0)
        return r;

    AUTO_CATALOG struct catalog *catalog = NULL;
    selection.device = subject.device;
    if ((r = catalog_check_device(selection.db, subject.device, err)) < 0 ||
        (r = selection_close_period(&selection, err)) < 0 ||
        (r = catalog_load(selection.db, subject.device, &catalog, err)) < 0)
        return r;
    int slot;
    const struct series *series = subject_series(catalog, &subject, selection.period, &slot);
    if (!series && !(series = subject_series(catalog, &subject, PERIOD_ALL, &slot)))
        return no_such_channel(catalog, &subject, err);
    subject.unit = series->channels[slot].unit;

    const struct curve_request request = {selection.db, catalog, selection.period, MAX_ROWS};
    CLEANUP(curve_clear) struct curve curve = {0};
    if ((r = curve_load(&request, &subject, &curve, err)) < 0)
        return r;
    if (curve.count == 0)
        return no_values(&request, &subject, err);
    if (ctl_wants_json(ctl))
        return print_json(catalog, &subject, &curve, style.width, err);
    return print_picture(ctl, catalog, &subject, &curve, style, err);
}

static const struct program_option options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    {"of", 0, "value|change|mm_per_m|displacement", "what to draw (default: value)"},
    {"width", 0, "COLUMNS", "this wide (default: the terminal's width)"},
    {"height", 0, "LINES", "at most this high"},
    {0},
};

const struct command plot_command = {
    .name = "plot",
    .arguments = "DEVICE.CHANNEL",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "draw a channel in the terminal",
    .options = options,
    .run = run_plot,
};
