/* What the commands on a bus share: finding the instrument, and reaching it without misleading the
 * polls that go on between their steps. */
#pragma once

#include "commands/handler/call.h"
#include "drivers/driver.h"
#include "drivers/setting.h"
#include "poll/poller.h"

/* The instrument that the request names by "device". Names it in the reply. */
int target_find(const struct bus_access *access, struct call *call, struct instrument **instrument,
                struct error *err);

/* Opens the port, and returns 0. During a wait after a timeout it returns 1 instead, to put the
 * step off so that the bus is not held; but never twice in a row, as polls may keep renewing that
 * time. */
int target_prepare(struct instrument *instrument, struct call *call, bool *deferred,
                   struct error *err);

/* Passes a request that has "confirm": true, returning 0. Answers one that has "dry_run": true with
 * the question to put to the operator, returning 1. Refuses any other. */
int target_confirm(struct call *call, const char *question, const char *warning, bool moves_zero,
                   struct error *err);

/* Whether the instrument answers, by reading only. */
int target_contact(struct instrument *instrument, struct error *err);

/* An instrument's unsettled_until_us while it is in the middle of an action. */
#define UNTIL_THE_END INT64_MAX

/* Before a write: it must be in no action, and must answer. With no sensor there, an adapter's echo
 * would pass for a write's reply; and a poll also checks the serial number. */
int target_claim(struct instrument *instrument, struct error *err);

/* Leaves an event about the device, adding who asked. */
void target_record(struct call *call, const struct device *device, enum event_kind kind,
                   bool failed, bool new_zero, const char *detail);

/* An instrument that is not in the configuration, or not quite as it is there: at another address
 * or speed, or of another model. It lasts for one step, and must not be moved meanwhile. */
struct stand_in {
    struct device device;
    struct instrument *instrument;
    struct instrument *configured; /* that shares its quiet time; may be NULL */
    struct channel channels[MODEL_MAX_CHANNELS];
};

struct whereabouts {
    int address;
    uint32_t baud;
    int64_t timeout_ms;
};

/* After a success, stand_in_end() must follow: it restores the port's speed, and passes any quiet
 * time on to the configured instrument. */
int stand_in_begin(struct stand_in *stand_in, const struct bus_access *access,
                   const struct model *model, struct whereabouts where, struct error *err);
void stand_in_end(struct stand_in *stand_in);

/* NULL if the configuration has none there. */
struct instrument *bus_instrument_at(const struct bus_access *access, int address);
