/* What the readers of destinations share. No message of theirs quotes an address, which may hold a
 * secret. */
#pragma once

#include "config/section.h"
#include "model/site.h"

#define MIN_PERIOD_MS 100
#define USE_PASSWORD_FILE "remove it, and use `username` and `password_file`"

const struct destination *destination_read_list(
    struct reader *reader, const struct entry *entry, size_t *count,
    void (*read_item)(struct reader *, const struct entry *, struct destination *));

/* Also reads the keys that `forward` and `notify` both have. */
bool destination_open(struct section *section, struct destination *destination);

/* The scheme is `plain`, or that with an s. */
void destination_check_url(struct reader *reader, const struct entry *entry, const char *plain,
                           const char *password_fix);
void destination_check_name(const struct section *section, const struct entry *entry);
void destination_advise_on_tls(const struct section *section, const struct entry *entry);
void destination_require_username(const struct section *section,
                                  const struct destination *destination);
