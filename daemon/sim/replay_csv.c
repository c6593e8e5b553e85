#include "sim/replay_csv.h"

#include <stdbool.h>
#include <string.h>

#include "base/array.h"
#include "base/number.h"
#include "base/text.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Cuts the next field out of the line, without its quotes and outer spaces; NULL after the last. */
static char *next_field(char **rest)
{
    if (!*rest)
        return NULL;

    char *const field = *rest + strspn(*rest, " ");
    char *in = field, *out = field;
    bool quoted = false;

    for (; *in && (quoted || *in != ','); in++) {
        if (*in != '"')
            *out++ = *in;
        else if (quoted && in[1] == '"')
            *out++ = *in++;
        else
            quoted = !quoted;
    }
    *rest = *in ? in + 1 : NULL;
    while (out > field && strchr(" \r\n", out[-1]))
        out--;
    *out = '\0';
    return field;
}

static int find_column(char *line, const char *heading, struct error *err)
{
    char known[512] = "";
    const char *field;

    if (text_starts_with(line, BYTE_ORDER_MARK))
        line += strlen(BYTE_ORDER_MARK);
    for (int column = 0; (field = next_field(&line)); column++) {
        if (text_equal(field, heading))
            return column;
        text_append(known, sizeof(known), "%s%s", column ? ", " : "", field);
    }
    return error_set(err, -EINVAL, "no column is headed %s; there are %s", heading, known);
}

static int parse_cell(char *line, int column, double *value, struct error *err)
{
    const char *field = NULL;

    for (int i = 0; i <= column; i++)
        field = next_field(&line);
    if (!field)
        return error_set(err, -EINVAL, "the line has too few columns");
    return number_parse(field, value, err);
}

int csv_read_column(const char *path, const char *heading, double **rows, size_t *count,
                    struct error *err)
{
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    AUTO_FREE char *line = NULL;
    AUTO_FREE double *values = NULL;
    size_t line_size = 0, used = 0;
    int column = -1;

    if (!file)
        return error_errno(err, -errno, "cannot open %s", path);

    for (size_t number = 1; getline(&line, &line_size, file) >= 0; number++) {
        if (line[strspn(line, " \r\n")] == '\0')
            continue;
        if (used == CSV_MAX_ROWS)
            return error_set(err, -EFBIG, "%s has more than %d rows", path, CSV_MAX_ROWS);
        int r;
        if (column < 0) {
            r = column = find_column(line, heading, err);
        } else {
            double *value = ARRAY_ADD(values, used);
            r = value ? parse_cell(line, column, value, err) : error_no_memory(err);
        }
        if (r < 0)
            return error_prefix(err, r, "%s:%zu", path, number);
    }
    if (ferror(file))
        return error_errno(err, -errno, "cannot read %s", path);
    if (used == 0)
        return error_set(err, -EINVAL, "%s has no rows under a line of headings", path);

    *rows = TAKE(values);
    *count = used;
    return 0;
}
