/* Numbers as text. No program here calls setlocale(), so the decimal mark is always a point. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* digits * 10^exponent, exactly as it was written: 0.001 is {1, -3}. */
struct decimal {
    int64_t digits;
    int exponent;
};

struct number_text {
    char text[32];
};

/* Decimal, where leading zeros mean nothing, or hexadecimal after 0x. */
int integer_parse(const char *text, int64_t min, int64_t max, int64_t *value, struct error *err);

/* Up to 15 significant digits, with an optional exponent. A decimal comma is named as such. */
int decimal_parse(const char *text, struct decimal *value, struct error *err);

/* The nearest double. */
double decimal_to_double(struct decimal value);

/* Without trailing zeros, so that 0.010 and 0.01 have the same members. */
struct decimal decimal_trim(struct decimal value);

/* decimal_parse(), then decimal_to_double(). */
int number_parse(const char *text, double *value, struct error *err);

/* A unit, and how many of the caller's base unit it is. A list ends with a NULL name. */
struct unit {
    const char *name;
    struct decimal size;
};

/* A number, optional spaces and one of the units, converted to the base unit. */
int quantity_parse(const char *text, const struct unit *units, double *value, struct error *err);

/* B, kB, MB and GB, or KiB, MiB and GiB. */
int size_parse(const char *text, int64_t *bytes, struct error *err);

/* The shortest text that reads back as the same double. */
struct number_text number_format(double value);

/* Rounded for a person: `1.2 MB`. */
struct number_text size_describe(int64_t bytes);

struct amount_text {
    char text[112];
};

/* `3.125 mm`, to six digits. */
struct amount_text amount_format(double value, const char *unit);
