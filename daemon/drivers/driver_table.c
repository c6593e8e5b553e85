/* Every built-in model and every driver. */
#include "drivers/driver.h"
#include "drivers/line/drivers.h"
#include "drivers/modbus.h"

/* Each row NAME stands for NAME_model and NAME_driver. */
#define INSTRUMENTS(ROW) ROW(solar2) ROW(dcl2) ROW(safeye) ROW(spectrotilt)

#define DECLARE(name)                                                                              \
    extern const struct model name##_model;                                                        \
    extern const struct driver name##_driver;
#define MODEL(name) &name##_model,
#define DRIVER(name) &name##_driver,

INSTRUMENTS(DECLARE)

static const struct model *const models[] = {INSTRUMENTS(MODEL) NULL};

/* A model's further drivers, and the one for the `models` section, have no row. */
static const struct driver *const drivers[] = {&solar2_ld_driver, &custom_driver,
                                               INSTRUMENTS(DRIVER) NULL};

const struct model *const *drivers_models(void)
{
    return models;
}

const struct driver *const *drivers_all(void)
{
    return drivers;
}

const struct driver *driver_find(const struct model *model, enum protocol protocol)
{
    const struct model *wanted = model->built_in ? model : NULL;
    for (const struct driver *const *driver = drivers; *driver; driver++)
        if ((*driver)->model == wanted && ((*driver)->protocols & PROTOCOL_BIT(protocol)))
            return *driver;
    return NULL;
}
