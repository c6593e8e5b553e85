/* What a destination needs from files. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "model/site.h"

#define SECRET_MAX_BYTES 8192

/* All but `address` are NULL if there is none. */
struct secrets {
    char *address;
    char *password;
    char *token;
    char *body_secret; /* from `secret_file` */
};

/* Each file holds one line. A relative name is a systemd credential if there is one of that name,
 * and otherwise beside the configuration. `secrets` starts zeroed, or with some
 * already read, which are kept. A failure clears it. */
int secrets_read(const struct site *site, const struct destination *destination,
                 struct secrets *secrets, struct error *err);

/* The same, but only for those that are credentials. */
int secrets_read_credentials(const struct destination *destination, struct secrets *secrets,
                             struct error *err);
int secrets_copy(const struct secrets *secrets, struct secrets *copy, struct error *err);
void secrets_clear(struct secrets *secrets);
