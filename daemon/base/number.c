#include "base/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "base/text.h"

#define MOST_DIGITS 15
#define LARGEST_EXPONENT 99

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static int refuse_comma(const char *text, struct error *err)
{
    return error_set(err, -EINVAL,
                     "\"%s\" has a decimal comma; write a point, and no thousands separator", text);
}

int integer_parse(const char *text, int64_t min, int64_t max, int64_t *value, struct error *err)
{
    const char *digits = text + (text[0] == '-' || text[0] == '+');
    bool hex = digits[0] == '0' && tolower((unsigned char)digits[1]) == 'x';
    char *end;

    errno = 0;
    long long parsed = strtoll(text, &end, hex ? 16 : 10);
    if (is_digit(digits[0]) && end[0] == ',' && is_digit(end[1]))
        return error_set(err, -EINVAL, "\"%s\" has a comma; write a whole number in digits alone",
                         text);
    if (!is_digit(digits[0]) || *end)
        return error_set(err, -EINVAL, "\"%s\" is not a whole number", text);
    if (errno == ERANGE || parsed < min || parsed > max)
        return error_set(err, -ERANGE, "%s is out of range; give %" PRId64 " to %" PRId64, text,
                         min, max);
    *value = parsed;
    return 0;
}

/* Reads an exponent such as e-3, if there is one. */
static int scan_exponent(const char **cursor)
{
    const char *at = *cursor;

    if ((at[0] != 'e' && at[0] != 'E') || !is_digit(at[1 + (at[1] == '-' || at[1] == '+')]))
        return 0;

    char *end;
    long exponent = strtol(at + 1, &end, 10);
    *cursor = end;
    return (int)MAX(-10000, MIN(exponent, 10000));
}

/* Reads the number at the start of `text`, and points `rest` at what follows. */
static int scan_decimal(const char *text, struct decimal *value, const char **rest,
                        struct error *err)
{
    const char *at = text + (text[0] == '-' || text[0] == '+');
    int64_t digits = 0, exponent = 0, zeros = 0, significant = 0;
    bool seen = false, fraction = false;

    for (; is_digit(*at) || (*at == '.' && !fraction); at++) {
        if (*at == '.') {
            fraction = true;
            continue;
        }
        seen = true;
        exponent -= fraction;
        /* Zeros count only once another digit follows them. */
        if (*at == '0') {
            zeros += digits != 0;
            continue;
        }
        significant += zeros + 1;
        if (significant > MOST_DIGITS)
            return error_set(err, -ERANGE, "%s has too many digits; round it to %d", text,
                             MOST_DIGITS);
        for (; zeros > 0; zeros--)
            digits *= 10;
        digits = digits * 10 + (*at - '0');
    }
    if (at[0] == ',' && is_digit(at[1]))
        return refuse_comma(text, err);
    if (!seen)
        return error_set(err, -EINVAL, "\"%s\" is not a number", text);

    exponent += zeros + scan_exponent(&at);
    if (digits == 0)
        exponent = 0;
    if (llabs(exponent) > LARGEST_EXPONENT)
        return error_set(err, -ERANGE, "%s is too %s", text, exponent > 0 ? "large" : "small");
    *value = (struct decimal){text[0] == '-' ? -digits : digits, (int)exponent};
    *rest = at;
    return 0;
}

int decimal_parse(const char *text, struct decimal *value, struct error *err)
{
    struct decimal parsed;
    const char *rest;

    int r = scan_decimal(text, &parsed, &rest, err);
    if (r < 0)
        return r;
    if (*rest)
        return error_set(err, -EINVAL, "\"%s\" is not a number", text);
    *value = parsed;
    return 0;
}

double decimal_to_double(struct decimal value)
{
    char text[48];

    snprintf(text, sizeof(text), "%" PRId64 "e%d", value.digits, value.exponent);
    return strtod(text, NULL);
}

struct decimal decimal_trim(struct decimal value)
{
    if (value.digits == 0)
        return (struct decimal){0, 0};
    for (; value.digits % 10 == 0; value.digits /= 10)
        value.exponent++;
    return value;
}

int number_parse(const char *text, double *value, struct error *err)
{
    struct decimal parsed;

    int r = decimal_parse(text, &parsed, err);
    if (r < 0)
        return r;
    *value = decimal_to_double(parsed);
    return 0;
}

static double decimal_product(struct decimal a, struct decimal b)
{
    struct decimal product = {.exponent = a.exponent + b.exponent};

    if (__builtin_mul_overflow(a.digits, b.digits, &product.digits))
        return decimal_to_double(a) * decimal_to_double(b);
    return decimal_to_double(product);
}

int quantity_parse(const char *text, const struct unit *units, double *value, struct error *err)
{
    struct decimal amount;
    const char *name;
    char known[128] = "";

    int r = scan_decimal(text, &amount, &name, err);
    if (r < 0)
        return r;

    /* Word processors put a no-break space, plain or narrow, before a unit. */
    name += strspn(name, " ");
    if (strncmp(name, "\u00A0", 2) == 0)
        name += 2;
    else if (strncmp(name, "\u202F", 3) == 0)
        name += 3;

    for (const struct unit *unit = units; unit->name; unit++) {
        if (strcasecmp(name, unit->name) == 0) {
            *value = decimal_product(amount, unit->size);
            return 0;
        }
        const char *joint = unit == units ? "" : unit[1].name ? ", " : " or ";
        text_append(known, sizeof(known), "%s%s", joint, unit->name);
    }
    if (!*name)
        return error_set(err, -EINVAL, "\"%s\" has no unit; add %s", text, known);
    return error_set(err, -EINVAL, "\"%s\" has an unknown unit; use %s", text, known);
}

int size_parse(const char *text, int64_t *bytes, struct error *err)
{
    static const struct unit units[] = {
        {"B", {1, 0}},         {"kB", {1, 3}},        {"MB", {1, 6}},        {"GB", {1, 9}},
        {"KiB", {1 << 10, 0}}, {"MiB", {1 << 20, 0}}, {"GiB", {1 << 30, 0}}, {0},
    };
    double value;

    int r = quantity_parse(text, units, &value, err);
    if (r < 0)
        return r;
    if (value < 0 || value > 1e18)
        return error_set(err, -ERANGE, "%s is %s", text, value < 0 ? "negative" : "too large");
    *bytes = llround(value);
    return 0;
}

struct number_text number_format(double value)
{
    struct number_text result;

    for (int digits = 15; digits <= 17; digits++) {
        snprintf(result.text, sizeof(result.text), "%.*g", digits, value);
        if (strtod(result.text, NULL) == value)
            break;
    }
    return result;
}

struct number_text size_describe(int64_t bytes)
{
    static const char *const names[] = {"B", "kB", "MB", "GB", "TB"};
    struct number_text result;
    double size = (double)bytes;
    size_t unit = 0;

    for (; size >= 999.5 && unit + 1 < ARRAY_SIZE(names); unit++)
        size /= 1000;
    snprintf(result.text, sizeof(result.text), "%.*f %s", unit > 0 && size < 9.95, size,
             names[unit]);
    return result;
}

struct amount_text amount_format(double value, const char *unit)
{
    struct amount_text amount = {""};
    /* Adding zero turns -0 into 0. */
    text_append(amount.text, sizeof(amount.text), "%.6g%s%s", value + 0.0, unit[0] ? " " : "",
                unit);
    return amount;
}
