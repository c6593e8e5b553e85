/* Turns arguments and options into the members of a request. An option that is absent adds none. */
#pragma once

#include "commands/cli/ctl.h"
#include "commands/handler/call.h"

/* The `max_arguments` of a command whose arguments end in a note. */
#define NOTE_MAX_WORDS (NOTE_MAX_BYTES / 2)

/* A new object whose "device" is the first argument; NULL if memory ran out. */
json_t *ctl_device_members(const struct ctl *ctl);

/* An option's duration, which must be longer than nothing, under `key`. */
int ctl_add_duration(struct ctl *ctl, const char *option, json_t *members, const char *key,
                     struct error *err);

/* --from and --to, as "from_ms" and "to_ms". */
int ctl_add_period(struct ctl *ctl, json_t *members, struct error *err);

/* --note, as "note". */
int ctl_add_note(struct ctl *ctl, json_t *members, struct error *err);

/* The arguments from `first` on as one text, so that a note needs no quotes. */
int ctl_add_words(struct ctl *ctl, int first, json_t *members, const char *key, struct error *err);

/* The note from --note, or else from those arguments. */
int ctl_add_note_or_words(struct ctl *ctl, int first, json_t *members, struct error *err);
