/* What is known of a bus and its devices. It turns the outcome of each poll into their status, and
 * into one event when a fault starts and one when it ends. All but the two getters are for the
 * bus's thread. */
#pragma once

#include "poll/poller.h"

struct bus_health;

int bus_health_new(const struct bus *bus, const struct poller_options *options,
                   struct bus_health **health, struct error *err);
void bus_health_free(struct bus_health *health);

/* Wakes whoever follows the status. */
void bus_health_changed(const struct bus_health *health);

void bus_health_answered(struct bus_health *health, size_t index, const struct poll_result *result,
                         bool slow);
void bus_health_offline(struct bus_health *health, size_t index, enum cause cause, const char *why);
void bus_health_count_poll(struct bus_health *health, size_t index, int64_t ts_ms);
void bus_health_count_missed(struct bus_health *health, size_t index, enum cause cause,
                             int64_t count);

void bus_health_set_pace(struct bus_health *health, size_t index, int64_t interval_ms);

/* 0 resumes; with `expired`, on the record. */
void bus_health_pause(struct bus_health *health, size_t index, int64_t until_ms, bool expired);

/* `fault` is why the port would not open, or NULL once it has. A fault takes every device offline,
 * with one event for them all. */
void bus_health_link(struct bus_health *health, const char *fault);

/* Once per turn of the thread's loop. */
void bus_health_tick(struct bus_health *health, const struct port *port, int64_t now_us,
                     int64_t busy_us);

void bus_health_get_bus(struct bus_health *health, struct bus_status *status);
void bus_health_get_device(struct bus_health *health, size_t index, struct device_status *status);
