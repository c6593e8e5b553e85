/* A change of address or speed. The configuration still has the old one, so the instrument is
 * looked for through a stand-in, and its polls fail until the operator has edited the file. */
#include <inttypes.h>

#include "base/clock.h"
#include "commands/adjust/change.h"

#define SEEK_PAUSE_US (200 * US_PER_MS)

bool change_is_move(const struct change *change)
{
    return change->setting.outdates == OUTDATES_ADDRESS ||
           change->setting.outdates == OUTDATES_BAUD;
}

uint32_t move_baud(const struct change *change)
{
    return (uint32_t)strtoul(setting_choice_text(&change->setting, change->wanted), NULL, 10);
}

static struct whereabouts destination(const struct change *change)
{
    const struct device *device = change->instrument->device;
    struct whereabouts where = {device->address, device->bus->baud, device->timeout_ms};

    if (change->setting.outdates == OUTDATES_ADDRESS)
        where.address = (int)change->wanted;
    else
        where.baud = move_baud(change);
    return where;
}

int move_check(const struct bus_access *access, const struct change *change, struct error *err)
{
    if (change->setting.outdates != OUTDATES_ADDRESS)
        return 0;

    const struct instrument *holder = bus_instrument_at(access, (int)change->wanted);
    if (holder && holder != change->instrument)
        return error_set(err, -EADDRINUSE, "address %" PRId64 " belongs to %s; choose a free one",
                         change->wanted, holder->device->name);
    return 0;
}

static int contact_destination(const struct bus_access *access, const struct change *change,
                               struct error *err)
{
    const struct device *device = change->instrument->device;
    struct identity identity;
    struct stand_in stand_in;

    int r = stand_in_begin(&stand_in, access, device->model, destination(change), err);
    if (r < 0)
        return r;
    /* Unlike a poll, identify() tells a gateway's "nothing there" from an instrument's refusal. */
    r = commissioning_of(device)->identify
            ? commissioning_of(device)->identify(stand_in.instrument, &identity, err)
            : target_contact(stand_in.instrument, err);
    stand_in_end(&stand_in);
    return r;
}

int move_probe(const struct bus_access *access, const struct change *change, struct error *err)
{
    if (change->setting.outdates != OUTDATES_ADDRESS)
        return 0;

    int r = contact_destination(access, change, err);
    if (r == 0 || r == -EREMOTEIO)
        return error_set(err, -EADDRINUSE,
                         "something already answers at address %" PRId64 "; choose a free one",
                         change->wanted);
    if (r == -ETIMEDOUT)
        return 0;
    return error_prefix(err, r, "address %" PRId64 " may be in use", change->wanted);
}

static int give_up(struct call *call, struct error *err)
{
    struct change *change = call->state;
    struct error unheard;

    bool stayed = target_contact(change->instrument, &unheard) == 0;
    if (stayed)
        error_write(err, "it still answers as before; run `plumbctl scan` after its next power-up");
    else
        error_write(err, "it answers neither as before nor as asked; find it with `plumbctl scan "
                         "--speeds`");
    if (change->written < 0)
        error_write_prefix(err, "%s", change->write_failure.text);
    return change_conclude(call, stayed ? OUTCOME_UNCHANGED : OUTCOME_UNKNOWN, err);
}

int move_seek(const struct bus_access *access, struct call *call, struct error *err)
{
    struct change *change = call->state;

    /* A device server's speed is set on the server. */
    if (change->setting.outdates == OUTDATES_BAUD && !access->bus->serial) {
        *err = change->write_failure;
        return change_conclude(call, change->written < 0 ? OUTCOME_UNKNOWN : OUTCOME_ACKNOWLEDGED,
                               err);
    }

    int r = contact_destination(access, change, err);
    if (r == 0)
        return change_conclude(call, OUTCOME_VERIFIED, err);
    if (!is_line_fault(r))
        return change_conclude(call, OUTCOME_UNKNOWN, err);
    if (clock_now_us() >= change->deadline_us)
        return give_up(call, err);
    call->resume_us =
        MAX(clock_now_us() + SEEK_PAUSE_US, instrument_quiet_until_us(change->instrument));
    return 1;
}
