#include "calc/sensor_identity.h"

#include "base/text.h"

struct sensor_identity sensor_identity_of(const char *model, const char *serial_number)
{
    struct sensor_identity identity = {"", ""};

    text_copy(identity.model, sizeof(identity.model), model ? model : "");
    text_copy(identity.serial_number, sizeof(identity.serial_number),
              serial_number ? serial_number : "");
    return identity;
}

bool sensor_is_new(const struct sensor_identity *known, const struct device *device)
{
    return !text_equal(known->model, device->model->name) ||
           (known->serial_number[0] && device->serial_number &&
            !text_equal(known->serial_number, device->serial_number));
}

struct sensor_identity sensor_identity_after(const struct sensor_identity *known,
                                             const struct device *device)
{
    return sensor_identity_of(device->model->name,
                              device->serial_number ? device->serial_number : known->serial_number);
}
