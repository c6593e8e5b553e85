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

bool sensor_identity_equal(const struct sensor_identity *a, const struct sensor_identity *b)
{
    return text_equal(a->model, b->model) && text_equal(a->serial_number, b->serial_number);
}

bool sensor_goes_by(const struct sensor_identity *identity, const struct device *device)
{
    return text_equal(identity->model, device->model->name) &&
           (text_equal(identity->serial_number, device->serial_number) ||
            text_equal(identity->serial_number, device->same_sensor_as));
}

bool sensor_is_new(const struct sensor_identity *known, const struct device *device)
{
    return !text_equal(known->model, device->model->name) ||
           (known->serial_number[0] && device->serial_number && !sensor_goes_by(known, device));
}

struct sensor_identity sensor_identity_after(const struct sensor_identity *known,
                                             const struct device *device)
{
    const bool keeps = !device->serial_number && !sensor_is_new(known, device);

    return sensor_identity_of(device->model->name,
                              keeps ? known->serial_number : device->serial_number);
}
