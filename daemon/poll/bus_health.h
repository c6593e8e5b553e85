/* What is known of a bus and its devices. It turns the outcome of each poll into their status, and
 * into one event when a fault starts and one when it ends. All but the two getters are for the
 * bus's thread. */
#pragma once

#include "poll/poller.h"

struct health;

int health_new(const struct bus *bus, const struct poller_options *options, struct health **health,
               struct error *err);
void health_free(struct health *health);

/* Wakes whoever follows the status. */
void health_changed(const struct health *health);

void health_answered(struct health *health, size_t index, const struct poll_result *result,
                     bool slow);
void health_offline(struct health *health, size_t index, enum cause cause, const char *why);
void health_count_poll(struct health *health, size_t index, int64_t ts_ms);
void health_count_missed(struct health *health, size_t index, enum cause cause, int64_t count);

/* 0 resumes; with `expired`, on the record. */
void health_pause(struct health *health, size_t index, int64_t until_ms, bool expired);

/* `fault` is why the port would not open, or NULL once it has. A fault takes every device offline,
 * with one event for them all. */
void health_link(struct health *health, const char *fault);

/* Once per turn of the thread's loop. */
void health_tick(struct health *health, const struct port *port, int64_t now_us, int64_t busy_us);

void health_get_bus(struct health *health, struct bus_status *status);
void health_get_device(struct health *health, size_t index, struct device_status *status);
