#include "export/plot.h"

#include <math.h>
#include <string.h>

#include "export/axis.h"
#include "export/words.h"

#define DOTS_ACROSS 2
#define DOTS_DOWN 4
#define CHARACTERS_PER_TIME_MARK 12

struct canvas {
    struct axis axis;
    struct period period;
    int lines_per_step;
    int columns, lines; /* in characters */
    int margin;         /* for the labels */
    bool braille;
    uint8_t *cells; /* each a braille pattern */
};

/* The axis runs from the middle of the last line to the middle of the first. */
static int dot_row(const struct canvas *canvas, double value)
{
    double lines = (1 - axis_place(&canvas->axis, value)) * (canvas->lines - 1) + 0.5;
    return (int)fmax(0, fmin(floor(lines * DOTS_DOWN), canvas->lines * DOTS_DOWN - 1));
}

static int dot_column(const struct canvas *canvas, int64_t ts_ms)
{
    int dots = canvas->columns * DOTS_ACROSS;
    return (int)fmax(0, fmin(floor(period_place(canvas->period, ts_ms) * dots), dots - 1));
}

static void draw_upright(struct canvas *canvas, int x, double a, double b)
{
    static const uint8_t bits[DOTS_DOWN][DOTS_ACROSS] = {
        {0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}};
    for (int y = dot_row(canvas, fmax(a, b)); y <= dot_row(canvas, fmin(a, b)); y++)
        canvas->cells[y / DOTS_DOWN * canvas->columns + x / DOTS_ACROSS] |=
            bits[y % DOTS_DOWN][x % DOTS_ACROSS];
}

static void draw_outline(struct canvas *canvas, const struct outline *outline)
{
    int last_x = 0;
    for (size_t i = 0; i < outline->count; i++) {
        const struct tally *tally = &outline->strokes[i].tally;
        int x = dot_column(canvas, (tally->first_ms + tally->last_ms) / 2);
        if (i > 0 && !outline->strokes[i].after_gap) {
            double from = outline->strokes[i - 1].tally.mean;
            double rise = (tally->mean - from) / MAX(x - last_x, 1);
            for (int step = 0; step < x - last_x; step++)
                draw_upright(canvas, last_x + step + 1, from + rise * step,
                             from + rise * (step + 1));
        }
        draw_upright(canvas, x, tally->min, tally->max);
        last_x = x;
    }
}

static struct number_text label_of(const struct canvas *canvas, int step)
{
    return words_fixed(canvas->axis.low + step * canvas->axis.step, canvas->axis.decimals);
}

static enum alarm_level limit_on_line(const struct canvas *canvas, const struct limit_lines *limits,
                                      int line)
{
    enum alarm_level level = LEVEL_CLEAR;
    for (size_t i = 0; i < limits->count; i++) {
        double value = limits->lines[i].value;
        if (value >= canvas->axis.low && value <= canvas->axis.high &&
            dot_row(canvas, value) / DOTS_DOWN == line)
            level = MAX(level, limits->lines[i].level);
    }
    return level;
}

static void print_line(const struct canvas *canvas, int line, enum alarm_level limit, FILE *out)
{
    const uint8_t *cells = &canvas->cells[line * canvas->columns];
    int from_bottom = canvas->lines - 1 - line, end = canvas->columns;
    bool marked = from_bottom % canvas->lines_per_step == 0;
    fprintf(out, "%*s %s", canvas->margin,
            marked ? label_of(canvas, from_bottom / canvas->lines_per_step).text : "",
            canvas->braille ? (marked ? "┤" : "│") : (marked ? "+" : "|"));

    while (limit == LEVEL_CLEAR && end > 0 && !cells[end - 1])
        end--;
    for (int x = 0; x < end; x++) {
        if (!cells[x])
            putc(limit == LEVEL_CLEAR ? ' ' : limit == LEVEL_RED ? '=' : '-', out);
        else if (canvas->braille) /* U+2800 and the pattern */
            fprintf(out, "\xE2%c%c", 0xA0 | cells[x] >> 6, 0x80 | (cells[x] & 0x3F));
        else
            putc('*', out);
    }
    putc('\n', out);
}

static void print_time_axis(const struct canvas *canvas, FILE *out)
{
    const struct time_marks marks =
        axis_time_marks(canvas->period, canvas->columns / CHARACTERS_PER_TIME_MARK);
    int at[TIME_MARKS_MAX] = {0}, next = 0;
    for (int i = 0; i < marks.count; i++)
        at[i] = dot_column(canvas, marks.marks[i].ts_ms) / DOTS_ACROSS;

    fprintf(out, "%*s %s", canvas->margin, "", canvas->braille ? "└" : "+");
    for (int x = 0; x < canvas->columns; x++) {
        bool marked = next < marks.count && at[next] == x;
        next += marked;
        fputs(canvas->braille ? (marked ? "┬" : "─") : (marked ? "+" : "-"), out);
    }
    putc('\n', out);

    int printed = 0, left = canvas->margin + 2;
    for (int i = 0; i < marks.count; i++) {
        const char *label = marks.marks[i].label.text;
        int length = (int)strlen(label);
        int start = MIN(left + at[i] - length / 2, left + canvas->columns - length);
        if (start > printed)
            printed += fprintf(out, "%*s", start - printed + length, label);
    }
    putc('\n', out);
}

int plot_draw(const struct curve *curve, const struct limit_lines *limits, struct plot_style style,
              FILE *out, struct error *err)
{
    struct canvas canvas = {
        .axis = axis_around(curve->lowest.value, curve->highest.value, MAX(style.height / 3, 1)),
        .period = curve->period,
        .braille = style.braille,
    };
    canvas.lines_per_step = MAX((style.height - 1) / canvas.axis.steps, 1);
    canvas.lines = canvas.lines_per_step * canvas.axis.steps + 1;
    for (int step = 0; step <= canvas.axis.steps; step++)
        canvas.margin = MAX(canvas.margin, (int)strlen(label_of(&canvas, step).text));
    canvas.columns = MAX(style.width - canvas.margin - 2, 2);

    AUTO_FREE uint8_t *cells = calloc((size_t)canvas.lines, (size_t)canvas.columns);
    if (!cells)
        return error_no_memory(err);
    canvas.cells = cells;
    struct outline outline;
    int r = curve_thin(curve, canvas.columns * DOTS_ACROSS, &outline, err);
    if (r < 0)
        return r;
    draw_outline(&canvas, &outline);
    free(outline.strokes);

    for (int line = 0; line < canvas.lines; line++)
        print_line(&canvas, line, limit_on_line(&canvas, limits, line), out);
    print_time_axis(&canvas, out);
    return 0;
}
