#include "base/json.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

char *json_to_line(const json_t *value)
{
    return json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}

json_t *json_text(const char *text)
{
    if (!text)
        return json_null();

    json_t *value = json_string(text);
    if (value)
        return value;

    AUTO_FREE char *copy = strdup(text);
    if (!copy)
        return NULL;
    text_make_printable(copy);
    return json_string(copy);
}

json_t *json_text_or_null(const char *text)
{
    return text && *text ? json_text(text) : json_null();
}

json_t *json_number_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_raw(double raw)
{
    const bool whole = fabs(raw) < 0x1p53 && raw == trunc(raw);
    return whole ? json_integer((json_int_t)raw) : json_number_or_null(raw);
}

json_t *json_integer_if(bool known, int64_t value)
{
    return known ? json_integer(value) : json_null();
}

json_t *json_instant(int64_t ts_ms)
{
    return json_integer_if(ts_ms != 0, ts_ms);
}

const char *json_get_text(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

json_t *json_object_of(const struct json_member *members, size_t count)
{
    AUTO_JSON json_t *object = json_object();
    int r = 0;

    for (size_t i = 0; i < count; i++)
        r |= json_object_set_new(object, members[i].key, members[i].value);
    return r < 0 ? NULL : TAKE(object);
}
