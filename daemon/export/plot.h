/* A curve drawn with characters. */
#pragma once

#include <stdio.h>

#include "export/curve.h"
#include "export/limits.h"

#define PLOT_MIN_WIDTH 30
#define PLOT_MAX_WIDTH 1000
#define PLOT_MIN_HEIGHT 4
#define PLOT_MAX_HEIGHT 200

struct plot_style {
    int width;    /* in characters, with the labels */
    int height;   /* in lines, without the time axis */
    bool braille; /* eight dots to a character, for a UTF-8 terminal; otherwise ASCII */
};

/* The curve must have a reading. Limits are drawn where they fall within its range. */
int plot_draw(const struct curve *curve, const struct limit_lines *limits, struct plot_style style,
              FILE *out, struct error *err);
