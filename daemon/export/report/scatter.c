/* Tilt against temperature. */
#include <math.h>

#include "base/text.h"
#include "export/report/sections.h"
#include "export/words.h"

#define FIT_MIN_PAIRS 12
#define FIT_CLEAR 5   /* standard errors between a slope and zero */
#define FIT_OUTLIER 4 /* standard deviations; a knock is one */
#define FIT_ROUNDING 1e-9

struct pair {
    double tilt, temperature;
};

/* NaN unless the bin has both. */
static struct pair pair_at(const struct curve *tilt, const struct curve *temperature, size_t bin)
{
    const struct tally *a = &tilt->bins[bin].tally, *b = &temperature->bins[bin].tally;
    return a->count > 0 && b->count > 0 ? (struct pair){a->mean, b->mean} : (struct pair){NAN, NAN};
}

/* A line through the changes in tilt and temperature over an hour. */
struct fit {
    double slope, intercept; /* NaN if there is too little to fit */
    double error, deviation; /* of the slope, and of a change from the line */
};

/* Fitting changes, and not readings, keeps creep and tares out of the slope. Changes far from the
 * `rough` fit, which may be NULL, are left out. */
static struct fit fit_changes(const struct curve *tilt, const struct curve *temperature,
                              const struct fit *rough)
{
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    size_t from = SIZE_MAX;
    for (size_t bin = 0; bin < tilt->bin_count; bin++) {
        const struct pair now = pair_at(tilt, temperature, bin);
        if (tilt->bins[bin].new_series)
            from = SIZE_MAX;
        if (tilt->bins[bin].new_series || isnan(now.tilt) ||
            (from != SIZE_MAX && (int64_t)(bin - from) * tilt->bin_ms < MS_PER_HOUR))
            continue;
        if (from != SIZE_MAX) {
            const struct pair then = pair_at(tilt, temperature, from);
            double dx = now.temperature - then.temperature, dy = now.tilt - then.tilt;
            if (!rough ||
                fabs(dy - rough->intercept - rough->slope * dx) <= FIT_OUTLIER * rough->deviation)
                n++, x += dx, y += dy, xx += dx * dx, xy += dx * dy, yy += dy * dy;
        }
        from = bin;
    }

    if (n < FIT_MIN_PAIRS || (xx -= x * x / n) <= 0)
        return (struct fit){NAN, NAN, 0, 0};
    xy -= x * y / n, yy -= y * y / n;
    double slope = xy / xx;
    double deviation = sqrt(fmax(yy - slope * xy, 0) / (n - 2)) + FIT_ROUNDING;
    return (struct fit){slope, (y - slope * x) / n, deviation / sqrt(xx), deviation};
}

static long cell_of(const struct axis *axis, double value, int cells)
{
    return lround(cells * fmax(0, fmin(axis_place(axis, value), 1)));
}

bool scatter_fill(struct scatter *scatter, const struct curve *tilt,
                  const struct curve *temperature)
{
    if (tilt->bin_count != temperature->bin_count || tilt->bin_ms != temperature->bin_ms)
        return false;
    struct pair low = {NAN, NAN}, high = {NAN, NAN};
    for (size_t bin = 0; bin < tilt->bin_count; bin++) {
        const struct pair pair = pair_at(tilt, temperature, bin);
        low = (struct pair){fmin(low.tilt, pair.tilt), fmin(low.temperature, pair.temperature)};
        high = (struct pair){fmax(high.tilt, pair.tilt), fmax(high.temperature, pair.temperature)};
    }
    if (isnan(low.tilt))
        return false;

    scatter->tilt = axis_around(low.tilt, high.tilt, 5);
    scatter->temperature = axis_around(low.temperature, high.temperature, 6);
    for (size_t bin = 0; bin < tilt->bin_count; bin++) {
        const struct pair pair = pair_at(tilt, temperature, bin);
        if (isnan(pair.tilt))
            continue;
        long up = cell_of(&scatter->tilt, pair.tilt, SCATTER_DOWN);
        long across = cell_of(&scatter->temperature, pair.temperature, SCATTER_ACROSS);
        scatter->ages[up][across] = (uint8_t)(1 + bin * SCATTER_AGES / tilt->bin_count);
    }
    const struct fit rough = fit_changes(tilt, temperature, NULL);
    const struct fit fit = fit_changes(tilt, temperature, &rough);
    scatter->slope = fit.slope;
    scatter->clear = fabs(fit.slope) > FIT_CLEAR * fit.error;
    return true;
}

static void write_dots(const struct scatter *scatter, int age, FILE *out)
{
    html(out, "<path class=\"dots age%d\" d=\"", age + PROFILE_TIMES - SCATTER_AGES);
    for (int up = 0; up <= SCATTER_DOWN; up++)
        for (int across = 0; across <= SCATTER_ACROSS; across++)
            if (scatter->ages[up][across] == age) {
                svg_point(out, "M", (double)across / SCATTER_ACROSS, (double)up / SCATTER_DOWN);
                html(out, "h0");
            }
    html(out, "\"/>\n");
}

/* 0 if none is set. */
static double coefficient_of(const struct site *site, const struct subject *subject)
{
    const struct device *device;
    struct error ignored;
    if (!site || site_find_device(site, subject->device, &device, &ignored) < 0)
        return 0;
    const struct channel *channel = device_channel(device, subject->channel);
    return channel ? channel->temperature_coefficient : 0;
}

static struct number_text two_figures(double value)
{
    double power = floor(log10(fabs(value) / 0.995)); /* of what it rounds to */
    return html_number(value, (int)fmax(0, fmin(1 - power, 12)), true);
}

static void write_scatter(const struct report *report, const struct scatter *scatter, FILE *out)
{
    const struct subject *subject = &scatter->subject;
    const struct chart *temperature =
        report_chart(report, subject->device, "temperature", ALARM_OF_VALUE);
    const char *per = temperature ? words_unit(temperature->subject.unit) : "degree";
    char label[256];
    snprintf(label, sizeof(label), "%s.%s against temperature", subject->device, subject->channel);

    html(out, "<figure><figcaption><span><b>%s.%s</b> %s</span></figcaption>\n", subject->device,
         subject->channel, subject->unit);
    svg_open(out, &scatter->tilt, label);
    svg_number_scale(out, &scatter->temperature, per);
    svg_open_data(out);
    for (int age = 1; age <= SCATTER_AGES; age++)
        write_dots(scatter, age, out);
    svg_close_data(out);
    svg_close(out, report->catalog->simulated);

    html(out, "<p class=\"small\">");
    if (isnan(scatter->slope))
        html(out, "Too few changes of temperature to fit a slope.");
    else if (!scatter->clear)
        html(out, "No clear dependence on temperature.");
    else
        html(out, "Follows temperature by %s %s per %s.", two_figures(scatter->slope).text,
             subject->unit, per);
    double coefficient = coefficient_of(report->request->site, subject);
    if (coefficient != 0)
        html(out, " Its movement is corrected for a drift of %s%s.", coefficient < 0 ? "−" : "+",
             number_format(fabs(coefficient)).text);
    html(out, "</p></figure>\n");
}

void write_scatters(const struct report *report, FILE *out)
{
    html(out,
         "<p class=\"lead\">Uncorrected readings. A structure that only follows the temperature "
         "keeps to one line or loop; one that creeps leaves its earlier readings behind.</p>\n"
         "<p class=\"key\"><span>start of the period");
    for (int age = 1; age <= SCATTER_AGES; age++)
        html(out, "<i class=\"dots age%d\"></i>", age + PROFILE_TIMES - SCATTER_AGES);
    html(out, "end</span></p>\n<div class=\"pairs\">\n");
    for (size_t i = 0; i < report->scatter_count; i++)
        write_scatter(report, &report->scatters[i], out);
    html(out, "</div>\n");
}
