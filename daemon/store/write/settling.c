#include "store/write/settling.h"

#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "store/tables/segments.h"
#include "store/tables/zero_changes.h"

struct settling_channel {
    char device[SITE_MAX_NAME + 1];
    char channel[SITE_MAX_NAME + 1];
    bool due;
};

void settling_free(struct settling *settling)
{
    free(settling->channels);
}

static int add(void *context, struct channel_name name, struct error *err)
{
    struct settling *settling = context;
    struct settling_channel *added = ARRAY_ADD(settling->channels, settling->count);
    if (!added)
        return error_no_memory(err);
    text_copy(added->device, sizeof(added->device), name.device);
    text_copy(added->channel, sizeof(added->channel), name.channel);
    added->due = true;
    return 0;
}

static int refresh(struct settling *settling, struct db *db, struct error *err)
{
    if (!settling->stale)
        return 0;
    settling->count = 0;
    const int r = zero_change_list_unsettled(db, add, settling, err);
    settling->stale = r < 0;
    return r;
}

static bool is_good(const struct device *device, const char *name, const struct reading *readings)
{
    const struct channel *channel = device_channel(device, name);
    return channel && readings[channel - device->channels].quality == QUALITY_GOOD;
}

void settling_sampled(struct settling *settling, const struct device *device,
                      const struct reading *readings)
{
    for (size_t i = 0; i < settling->count; i++) {
        struct settling_channel *waiting = &settling->channels[i];
        if (strcmp(waiting->device, device->name) == 0 &&
            is_good(device, waiting->channel, readings))
            waiting->due |=
                device_channel(device, waiting->channel)->temperature_coefficient == 0 ||
                is_good(device, TEMPERATURE_CHANNEL, readings);
    }
}

int settling_review(struct settling *settling, struct db *db, struct error *err)
{
    int r = refresh(settling, db, err);
    for (size_t i = 0; r >= 0 && i < settling->count; i++) {
        struct settling_channel *waiting = &settling->channels[i];
        if (!waiting->due)
            continue;
        waiting->due = false;
        r = segments_settle(db, (struct channel_name){waiting->device, waiting->channel}, err);
        settling->stale |= r > 0;
    }
    return r < 0 ? r : settling->stale;
}
