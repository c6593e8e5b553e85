#include "store/write/layout.h"

static bool has_room(const struct part *part, const struct channel_spec *spec)
{
    return part->count < SERIES_SLOTS && part->slow == spec->slow &&
           !(part->labelled && spec->labelled);
}

size_t layout_parts(const struct device *device, struct part parts[MODEL_MAX_CHANNELS])
{
    size_t count = 0;

    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < device->channel_count; i++) {
            const struct channel_spec *spec = device->channels[i].spec;
            if (spec->slow != (pass == 1))
                continue;
            if (count == 0 || !has_room(&parts[count - 1], spec))
                parts[count++] = (struct part){.slow = spec->slow};

            struct part *part = &parts[count - 1];
            part->channels[part->count++] = (uint8_t)i;
            part->labelled |= spec->labelled;
        }
    }
    return count;
}
