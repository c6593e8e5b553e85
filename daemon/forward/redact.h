/* Keeps a destination's secrets out of the journal, the status and the state file. */
#pragma once

#include "forward/secrets.h"

/* Hides them in a text from a library or a server, with all of a URL that follows its host, and
 * makes it one printable line. */
void redact(const struct secrets *secrets, char *text);

/* Redacts a receiver's own words, and adds their start to the error in quotation marks. */
void redact_quote(const struct secrets *secrets, char *words, struct error *err);
