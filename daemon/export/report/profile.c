/* The shapes of chains. */
#include <math.h>

#include "base/array.h"
#include "base/text.h"
#include "export/report/sections.h"
#include "store/read/paces.h"

#define ROUNDS_SEARCHED 3

/* Adds the last shape that the chain had in the request's period, if it had one. Its first link
 * says when that was, since without it no node has a value. */
static int add_time(const struct report *report, struct profile *profile,
                    const struct curve_request *request, struct error *err)
{
    const struct report_link_row *first = profile->links;
    const struct subject subject = {first->device, first->channel, ALARM_OF_DISPLACEMENT, NULL};
    CLEANUP(curve_clear) struct curve curve = {0};
    int r = curve_load(request, &subject, &curve, err);
    if (r < 0 || curve.count == 0)
        return r;

    int64_t round_ms = 0, usual_round_ms = 0;
    for (size_t i = 0; i < profile->link_count; i++) {
        const struct subject link = {.device = first[i].device, .channel = first[i].channel};
        int slot;
        const struct series *series =
            subject_series(request->catalog, &link, request->period, &slot);
        struct pace pace = {0};
        if (series && (r = pace_find(request->db, series, curve.latest.ts_ms, &pace, err)) < 0)
            return r;
        round_ms = MAX(round_ms, pace.interval_ms);
        usual_round_ms = MAX(usual_round_ms, series ? series->interval_ms : 0);
    }
    const struct period last = {
        MAX(curve.latest.ts_ms - ROUNDS_SEARCHED * round_ms, request->period.from_ms),
        curve.latest.ts_ms + 1};
    size_t time = profile->time_count;
    r = report_query_profile(request->db, first->chain, last, &profile->times_ms[time],
                             &profile->cumulative_mm[time * profile->link_count],
                             profile->link_count, err);
    if (r <= 0)
        return r;

    profile->time_count++;
    const double *values = &profile->cumulative_mm[time * profile->link_count];
    const struct latest_reading latest = {.ts_ms = profile->times_ms[time],
                                          .interval_ms = usual_round_ms};
    profile->stale = isnan(values[profile->link_count - 1]) || report_is_stale(report, &latest);
    profile->worst_mm = values[0];
    for (size_t i = 1; i < profile->link_count; i++)
        if (fabs(values[i]) > fabs(profile->worst_mm))
            profile->worst_mm = values[i];
    return 0;
}

int report_gather_profiles(struct report *report, const struct curve_request *request,
                           struct error *err)
{
    int64_t from_ms = request->period.from_ms, span_ms = request->period.to_ms - from_ms;
    int r = 0;
    for (size_t first = 0, end; r >= 0 && first < report->link_count; first = end) {
        const struct report_link_row *links = report->links;
        for (end = first;
             end < report->link_count && text_equal(links[end].chain, links[first].chain);)
            end++;
        struct profile *profile = ARRAY_ADD(report->profiles, report->profile_count);
        if (!profile)
            return error_no_memory(err);
        *profile = (struct profile){
            .links = &links[first], .link_count = end - first, .worst_mm = NAN, .stale = true};
        profile->cumulative_mm = calloc(PROFILE_TIMES * profile->link_count + 1, sizeof(double));
        if (!profile->cumulative_mm)
            return error_no_memory(err);

        for (int part = 0; r >= 0 && part < PROFILE_TIMES; part++) {
            struct curve_request within = *request;
            within.max_rows = 0;
            within.period = (struct period){from_ms + span_ms * part / PROFILE_TIMES,
                                            from_ms + span_ms * (part + 1) / PROFILE_TIMES};
            r = add_time(report, profile, &within, err);
        }
    }
    return MIN(r, 0);
}

/* The newest is always the darkest. */
static int age_of(const struct profile *profile, size_t time)
{
    return (int)(PROFILE_TIMES - profile->time_count + time + 1);
}

static void write_shape(const struct profile *profile, size_t time, const struct axis *distance,
                        const struct axis *movement, FILE *out)
{
    const double *values = &profile->cumulative_mm[time * profile->link_count];
    for (int dots = 0; dots < 2; dots++) {
        html(out, "<path class=\"%s age%d\" d=\"", dots ? "nodes" : "shape", age_of(profile, time));
        svg_point(out, "M", 0, axis_place(movement, 0));
        for (size_t i = 0; i < profile->link_count && !isnan(values[i]); i++) {
            svg_point(out, dots ? "M" : "L", axis_place(distance, profile->links[i].distance_m),
                      axis_place(movement, values[i]));
            html(out, "%s", dots ? "h0" : "");
        }
        html(out, "\"/>\n");
    }
}

static void write_picture(const struct report *report, const struct profile *profile, FILE *out)
{
    const struct limit_lines limits = limits_of_chain(report->request->site, profile->links->chain);
    double low = 0, high = 0;
    for (size_t i = 0; i < profile->time_count * profile->link_count; i++) {
        low = fmin(low, profile->cumulative_mm[i]);
        high = fmax(high, profile->cumulative_mm[i]);
    }
    limits_widen(&limits, true, &low, &high);
    const struct axis movement = axis_around(low, high, 7);
    const struct axis distance =
        axis_around(0, profile->links[profile->link_count - 1].distance_m, 8);

    svg_open(out, &movement, "Displacement against distance along the chain");
    svg_number_scale(out, &distance, "m");
    svg_open_data(out);
    for (size_t time = 0; time < profile->time_count; time++)
        write_shape(profile, time, &distance, &movement, out);
    svg_close_data(out);
    svg_limits(out, &movement, &limits);
    svg_close(out, report->catalog->simulated);

    html(out, "<p class=\"key\">");
    for (size_t time = 0; time < profile->time_count; time++)
        html(out, "<span><i class=\"shape age%d\"></i>%s</span>", age_of(profile, time),
             html_time(profile->times_ms[time]).text);
    html(out, "</p>\n");
}

static void write_nodes(const struct profile *profile, FILE *out)
{
    size_t newest = profile->time_count - 1;
    const double *values = &profile->cumulative_mm[newest * profile->link_count];
    html(out,
         "<table><thead><tr><th>Link<th class=\"n\">Ends at, m"
         "<th class=\"n\">Displacement there on %s, mm<tbody>\n",
         html_time(profile->times_ms[newest]).text);
    for (size_t i = 0; i < profile->link_count; i++) {
        const struct report_link_row *link = &profile->links[i];
        html(out, "<tr><td>%s.%s<td class=\"n\">%.2f<td class=\"n\">%s\n", link->device,
             link->channel, link->distance_m,
             isnan(values[i]) ? "unknown" : html_number(values[i], 2, true).text);
    }
    html(out, "</table>\n");
}

void write_profiles(const struct report *report, FILE *out)
{
    for (size_t i = 0; i < report->profile_count; i++) {
        const struct profile *profile = &report->profiles[i];
        html(out,
             "<figure id=\"chain%zu\"><figcaption><span><b>%s</b> Displacement in mm, summed from "
             "the "
             "fixed end</span><span class=\"now\">%s <span class=\"unit\">mm</span>",
             i, profile->links->chain, html_number(profile->worst_mm, 2, true).text);
        html_pill(out, profile->verdict.style, profile->verdict.word);
        html(out, "</span></figcaption>\n");
        if (profile->time_count == 0) {
            html(out, "<p>There is no profile: the first link has no baseline, or no good reading "
                      "that the log still holds.</p></figure>\n");
            continue;
        }
        write_picture(report, profile, out);
        html(out, "</figure>\n");
        write_nodes(profile, out);
    }
}
