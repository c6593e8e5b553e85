/* Puts libyaml's complaints into words that say what to change. */
#pragma once

#include <yaml.h>

#include "config/findings.h"

/* Adds at least one error for a parser that has failed on `text`. It never quotes a value, which
 * might be a secret. */
void syntax_explain(const yaml_parser_t *parser, const char *text, struct findings *findings);

/* Adds an error for each line with a no-break space in its indentation or after a colon, as text
 * copied from a web page has. YAML would take it for a letter. Returns whether there are none. */
bool syntax_check_spaces(const char *text, struct findings *findings);
