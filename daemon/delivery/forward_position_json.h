/* A position or a step as state files and PostgreSQL hold it, in every release:
 *
 *   log              the log's uuid
 *   alarms, outages  {revision, id}, or {} to start again
 *   events, changes  checksums
 *   moved_events     an id
 *   devices          a digest
 *   marks            by series' id, {first_ms, sent_ms, digest} and perhaps unsure_ms,
 *                    again_from_ms and again_to_ms; {} if lost
 *
 * Any member may be absent. */
#pragma once

#include "base/json.h"
#include "delivery/forward_position.h"

/* NULL if memory ran out. */
json_t *forward_position_to_json(const struct forward_position *position);

/* Replaces the position. What is not understood counts as not sent, so this fails only for want of
 * memory. `object` may be NULL. */
int forward_position_from_json(json_t *object, struct forward_position *position,
                               struct error *err);
