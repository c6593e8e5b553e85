#include "base/timetext.h"

#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/number.h"

#define DIGITS "0123456789"
#define LONGEST_DURATION_MS (1000 * MS_PER_YEAR)

/* From the shortest to the longest, in milliseconds. */
static const struct unit duration_units[] = {
    {"ms", {1, 0}},
    {"s", {MS_PER_S, 0}},
    {"min", {MS_PER_MIN, 0}},
    {"h", {MS_PER_HOUR, 0}},
    {"d", {MS_PER_DAY, 0}},
    {"y", {MS_PER_YEAR, 0}},
    {0},
};

struct time_text time_format(int64_t utc_ms)
{
    int fraction_ms = (int)((utc_ms % MS_PER_S + MS_PER_S) % MS_PER_S);
    time_t seconds = utc_ms / MS_PER_S - (utc_ms % MS_PER_S < 0);
    struct time_text result;
    struct tm parts = {0};

    gmtime_r(&seconds, &parts);
    snprintf(result.text, sizeof(result.text), "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ",
             parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min,
             parts.tm_sec, fraction_ms);
    return result;
}

/* Each of these advances the cursor only if it matches. */
static bool take(const char **cursor, const char *any_of)
{
    if (!**cursor || !strchr(any_of, **cursor))
        return false;
    ++*cursor;
    return true;
}

static bool take_digits(const char **cursor, size_t count, int *value)
{
    if (strspn(*cursor, DIGITS) < count)
        return false;
    for (*value = 0; count > 0; count--)
        *value = *value * 10 + *(*cursor)++ - '0';
    return true;
}

/* HH:MM, HH:MM:SS or HH:MM:SS.fff, as milliseconds since midnight. */
static bool take_time_of_day(const char **cursor, int64_t *time_ms)
{
    int hour, minute, second = 0, digit;

    if (!take_digits(cursor, 2, &hour) || !take(cursor, ":") || !take_digits(cursor, 2, &minute))
        return false;
    bool has_seconds = take(cursor, ":");
    if (has_seconds && !take_digits(cursor, 2, &second))
        return false;

    *time_ms = hour * MS_PER_HOUR + minute * MS_PER_MIN + second * MS_PER_S;
    if (has_seconds && take(cursor, ".,"))
        for (int weight_ms = 100; take_digits(cursor, 1, &digit); weight_ms /= 10)
            *time_ms += (int64_t)digit * weight_ms;
    return minute < 60 && second < 60 && *time_ms <= MS_PER_DAY;
}

/* Nothing, Z, UTC, +HH, +HHMM or +HH:MM, up to the end of the text. */
static bool take_zone(const char **cursor, int64_t *offset_ms)
{
    int hours, minutes = 0;

    take(cursor, " ");
    if (!**cursor || strcasecmp(*cursor, "Z") == 0 || strcasecmp(*cursor, "UTC") == 0)
        return true;

    int sign = **cursor == '-' ? -1 : 1;
    if (!take(cursor, "+-") || !take_digits(cursor, 2, &hours))
        return false;
    if ((take(cursor, ":") || **cursor) && !take_digits(cursor, 2, &minutes))
        return false;
    *offset_ms = sign * (hours * MS_PER_HOUR + minutes * MS_PER_MIN);
    return !**cursor && hours < 24 && minutes < 60;
}

static int parse_iso(const char *text, int64_t *utc_ms, struct error *err)
{
    const char *at = text;
    int year, month, day;
    int64_t time_ms = 0, offset_ms = 0;

    if (!take_digits(&at, 4, &year) || !take(&at, "-") || !take_digits(&at, 2, &month) ||
        !take(&at, "-") || !take_digits(&at, 2, &day) ||
        (take(&at, "Tt ") && !take_time_of_day(&at, &time_ms)) || !take_zone(&at, &offset_ms))
        return error_set(err, -EINVAL,
                         "\"%s\" is not a time; write 2026-03-01, 2026-03-01T12:00, "
                         "2026-03-01T12:00:00+01:00 or a span such as 7d",
                         text);

    /* timegm() carries a day that is too large into the next month. */
    struct tm parts = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    time_t midnight = timegm(&parts);
    if (parts.tm_mon != month - 1 || parts.tm_mday != day)
        return error_set(err, -EINVAL, "\"%s\" is no date in the calendar; write YYYY-MM-DD", text);
    *utc_ms = (int64_t)midnight * MS_PER_S + time_ms - offset_ms;
    return 0;
}

/* 01/02/2026, 1.2.26 or 01-02-2026, whose day and month could be either way round. */
static bool is_ambiguous_date(const char *text)
{
    for (int field = 0; field < 2; field++) {
        size_t length = strspn(text, DIGITS);
        text += length;
        if (length < 1 || length > 2 || !take(&text, "/.-"))
            return false;
    }
    return true;
}

int time_parse(const char *text, int64_t now_ms, int64_t *utc_ms, struct error *err)
{
    size_t number_length = strspn(text, DIGITS ".,");
    int64_t span_ms = 0;

    if (is_ambiguous_date(text))
        return error_set(err, -EINVAL, "\"%s\" is an ambiguous date; write it as YYYY-MM-DD", text);
    if (strcasecmp(text, "now") != 0) {
        if (number_length == 0 || !text[number_length] || strpbrk(text, "-/:"))
            return parse_iso(text, utc_ms, err);
        int r = duration_parse(text, &span_ms, err);
        if (r < 0)
            return r;
    }
    *utc_ms = now_ms - span_ms;
    return 0;
}

int duration_parse(const char *text, int64_t *duration_ms, struct error *err)
{
    double value_ms;

    int r = quantity_parse(text, duration_units, &value_ms, err);
    if (r < 0)
        return r;
    if (value_ms < 0)
        return error_set(err, -ERANGE, "%s is negative; a duration cannot be", text);
    if (value_ms > (double)LONGEST_DURATION_MS)
        return error_set(err, -ERANGE, "%s is too long; give at most 1000y", text);
    if (value_ms != round(value_ms))
        return error_set(err, -ERANGE, "%s is finer than a millisecond; round it", text);
    *duration_ms = (int64_t)value_ms;
    return 0;
}

struct time_text duration_format(int64_t duration_ms)
{
    const struct unit *best = duration_units;
    struct time_text result;

    for (const struct unit *unit = best; unit->name && duration_ms != 0; unit++)
        if (duration_ms % unit->size.digits == 0)
            best = unit;
    snprintf(result.text, sizeof(result.text), "%" PRId64 "%s", duration_ms / best->size.digits,
             best->name);
    return result;
}

struct time_text duration_describe(int64_t duration_ms)
{
    const struct unit *unit = duration_units;
    struct time_text result;

    while (unit[1].name && fabs((double)duration_ms) >= (double)unit[1].size.digits)
        unit++;

    double amount = (double)duration_ms / (double)unit->size.digits;
    amount = fabs(amount) < 10 ? round(amount * 10) / 10 : round(amount);
    snprintf(result.text, sizeof(result.text), "%g %s", amount, unit->name);
    return result;
}

struct time_text duration_signed_seconds(int64_t duration_ms)
{
    const int64_t size_ms = imaxabs(duration_ms);
    struct time_text result;

    snprintf(result.text, sizeof(result.text), "%c%" PRId64 ".%03" PRId64,
             duration_ms < 0 ? '-' : '+', size_ms / MS_PER_S, size_ms % MS_PER_S);
    return result;
}
