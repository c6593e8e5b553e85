/* Collects what is wrong with a file, in any order, to report it in the order of its lines. */
#pragma once

#include "base/arena.h"
#include "config/reader.h"

/* Of each kind. Those past it are only counted. */
#define FINDINGS_MAX 100

struct findings {
    const char *path;
    struct arena *arena;
    struct finding *first;
    size_t count[FINDING_ADVICE + 1];
};

/* `line` is 0 for the file as a whole, and `key` NULL if none is at fault. A finding that repeats
 * an earlier one, as those in an aliased block do, is dropped. */
void findings_add(struct findings *findings, enum finding_kind kind, int line, const char *key,
                  const char *format, ...) PRINTF_LIKE(5);

#define findings_error(findings, ...) findings_add(findings, FINDING_ERROR, __VA_ARGS__)
#define findings_advise(findings, ...) findings_add(findings, FINDING_ADVICE, __VA_ARGS__)

void findings_report(const struct findings *findings, const struct site_findings *receiver);
