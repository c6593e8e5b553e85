#include "export/words.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "store/read/catalog.h"

struct number_text words_share(int64_t part, int64_t whole)
{
    struct number_text share = {"-"};
    if (whole <= 0)
        return share;
    double percent = 100.0 * (double)part / (double)whole;
    if (part > 0 && part < whole)
        percent = fmax(0.01, fmin(percent, 99.99));
    snprintf(share.text, sizeof(share.text), "%.2f%%", percent);
    return share;
}

struct number_text words_fixed(double value, int decimals)
{
    struct number_text number;
    if (fabs(value) >= 1e12 || decimals > 12)
        snprintf(number.text, sizeof(number.text), "%.6g", value);
    else
        snprintf(number.text, sizeof(number.text), "%.*f", decimals, value);
    if (number.text[0] == '-' && strspn(number.text, "-0.") == strlen(number.text))
        memmove(number.text, number.text + 1, strlen(number.text));
    return number;
}

struct time_text words_time(int64_t utc_ms, const char *format)
{
    time_t seconds = period_floor(utc_ms, MS_PER_S) / MS_PER_S;
    struct time_text time = {""};
    struct tm parts;
    if (!gmtime_r(&seconds, &parts))
        return time;
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    strftime(time.text, sizeof(time.text), format, &parts);
#pragma GCC diagnostic pop
    return time;
}

struct time_text words_minute(int64_t utc_ms)
{
    return words_time(utc_ms, "%Y-%m-%d %H:%M");
}

struct number_text words_count(int64_t count)
{
    char digits[24];
    struct number_text number = {""};
    int length = snprintf(digits, sizeof(digits), "%" PRId64, count), used = 0;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            number.text[used++] = ',';
        number.text[used++] = digits[i];
    }
    return number;
}

const char *words_unit(const char *unit)
{
    if (strcmp(unit, "degC") == 0)
        return "°C";
    return strcmp(unit, "LEL.m") == 0 ? "LEL·m" : unit;
}
