#include "config/read_references.h"

#include <string.h>

#include "config/value.h"

bool read_device_ref(struct reader *reader, const struct entry *entry, const char *name,
                     const struct device **device)
{
    struct error err;
    /* Looking for near names is slow, and these errors would only be counted. */
    if (reader_error_count(reader) > FINDINGS_MAX)
        return false;
    if (site_find_device(reader->site, name, device, &err) >= 0)
        return (*device)->channel_count > 0;
    if (!reader->incomplete)
        reader_error(reader, entry, "%s", err.text);
    return false;
}

bool read_channel_ref(struct reader *reader, const struct entry *entry, struct channel_ref *ref)
{
    const char *name;
    const struct device *device;
    struct error err;
    if (!value_text(reader, entry, &name) ||
        !read_device_ref(reader, entry, arena_text(&reader->scratch, name, strcspn(name, ".")),
                         &device))
        return false;
    if (site_find_channel(reader->site, name, ref, &err) >= 0)
        return true;
    reader_error(reader, entry, "%s", err.text);
    return false;
}

void require_gauge_length(struct reader *reader, const struct entry *entry, struct channel_ref ref)
{
    if (ref.channel->gauge_length_m == 0)
        reader_error(reader, entry,
                     "%s.%s has no gauge length; add `channels: {%s: {gauge_length: ...}}` to the "
                     "device on line %d",
                     ref.device->name, ref.channel->name, ref.channel->name, ref.device->line);
}
