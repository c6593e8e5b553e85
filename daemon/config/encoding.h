/* Turns a file, as some editor saved it, into the one form that the rest of the reader sees. */
#pragma once

#include "config/findings.h"

/* Gives UTF-8 with no byte-order mark, LF line ends and no control character but tabs. What had to
 * be dropped or replaced for that is an error among the findings. The text belongs to their arena.
 * NULL if the bytes are no text at all. */
const char *encoding_decode(const void *bytes, size_t size, struct findings *findings);
