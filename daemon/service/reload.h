/* Applies a new configuration to the running service. */
#pragma once

#include "service/service.h"

/* Where the configuration of a start came from. */
struct site_origin {
    const char *last_good; /* the path of the copy, or NULL; it must outlive the service */
    struct error fault;    /* what is wrong with the file, if the copy was read in its place */
};

/* Keeps a copy of a good file, or reports a bad one as a failed reload is reported. */
void reload_note_start(struct service *service, const struct site_origin *origin);

/* Reads the configuration again and applies it. The outcome is logged, is an event, and is added to
 * `outcome` as the members of the reply to `reload`. */
int service_reload(struct service *service, const char *who, json_t *outcome, struct error *err);

/* The same, with nobody to reply to. */
void service_reload_on_signal(struct service *service);

/* A new array of the keys whose new values wait for a restart. */
json_t *reload_keys_waiting(const struct service *service);
