/* The commands that talk to instruments. The work is in service/commission/; these make its
 * requests and print its replies. */
#pragma once

#include "commands/cli/ctl.h"

int commission_scan(struct ctl *ctl, struct error *err);
int commission_read(struct ctl *ctl, struct error *err);
int commission_info(struct ctl *ctl, struct error *err);
int commission_trace(struct ctl *ctl, struct error *err);
int commission_set(struct ctl *ctl, struct error *err);
int commission_tare(struct ctl *ctl, struct error *err);
int commission_zero(struct ctl *ctl, struct error *err);
int commission_reset(struct ctl *ctl, struct error *err);

/* A request for the device that is the command's first argument; NULL if memory ran out. */
json_t *commission_request(const struct ctl *ctl, const char *command);

/* If the option is given, adds its duration to the request under `key`. */
int commission_add_duration(struct ctl *ctl, const char *option, json_t *request, const char *key,
                            struct error *err);

/* A member's text; "" if it has none. */
const char *commission_text(const json_t *object, const char *key);

/* Scans the port that --serial or --tcp names, with no configuration and no daemon. */
int scan_port(struct ctl *ctl, const json_t *request,
              void (*progress)(void *context, const json_t *item), void *context, json_t **reply,
              struct error *err);

/* Prints a scan's reply as a configuration, with all else in comments. */
int scan_report(const json_t *reply, FILE *out, struct error *err);
