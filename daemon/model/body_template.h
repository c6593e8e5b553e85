/* A webhook's `body`: text with fields (body_field.h), each escaped for the body's format.
 *
 *   JSON   Inside a string a field gives its text, and elsewhere a whole value.
 *   form   A field is percent-encoded. So is the text around it, but for `&`, `=` and `%XX`.
 *   text   Nothing is escaped.
 *
 * A member that is absent or null gives no text, or JSON's null. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "base/json.h"

#define BODY_TEMPLATE_MAX_BYTES 8192

enum body_format {
    BODY_JSON,
    BODY_FORM,
    BODY_TEXT,
};

/* The format of a `content_type`. One that is accepted is fit for an HTTP header. */
int body_format_parse(const char *content_type, enum body_format *format, struct error *err);

/* If this accepts a template, then every message gives a valid body. */
int body_template_check(const char *template, enum body_format format, struct error *err);

/* Whether a checked template has a field for this member. */
bool body_template_uses(const char *template, const char *member);

/* `members` is a JSON object. The caller frees `body`. */
int body_template_fill(const char *template, enum body_format format, const json_t *members,
                       char **body, struct error *err);
