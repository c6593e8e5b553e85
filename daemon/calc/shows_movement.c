#include "calc/shows_movement.h"

#include <string.h>

#include "calc/point.h"

bool channel_shows_movement(const struct site *site, struct channel_ref target)
{
    const struct channel *channel = target.channel;
    for (size_t i = 0; i < site->alarm_count; i++) {
        if (site->alarms[i].target.channel == channel && site->alarms[i].of != ALARM_OF_VALUE)
            return true;
    }
    if (channel->spec->tilt || channel->temperature_coefficient != 0)
        return true;
    return !target.device->model->built_in && strcmp(channel->name, TEMPERATURE_CHANNEL) != 0;
}
