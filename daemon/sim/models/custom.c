/* A model from the configuration's `models` section, played from its list of channels. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "sim/models/models.h"

/* Floats keep within seven digits, three of them decimals. */
static const struct {
    double low, high;
} type_limits[] = {
    [REG_INT16] = {INT16_MIN, INT16_MAX}, [REG_UINT16] = {0, UINT16_MAX},
    [REG_INT32] = {INT32_MIN, INT32_MAX}, [REG_UINT32] = {0, UINT32_MAX},
    [REG_FLOAT32] = {-8000, 8000},        [REG_FLOAT64] = {-1e9, 1e9},
    [REG_INT8] = {INT8_MIN, INT8_MAX},
};

static struct source_spec describe(const struct sensor *sensor, size_t index)
{
    const struct channel_spec *channel = &sensor->model->channels[index];
    const double scale = channel->scale.digits ? decimal_to_double(channel->scale) : 1;
    const double one_end = type_limits[channel->type].low * scale;
    const double other_end = type_limits[channel->type].high * scale;
    struct source_spec spec = {
        .name = channel->name,
        .counts_per_unit = 1 / scale,
        .fractional = channel->type == REG_FLOAT32 || channel->type == REG_FLOAT64,
        .low = fmax(fmin(one_end, other_end), channel->min.set ? channel->min.value : -INFINITY),
        .high = fmin(fmax(one_end, other_end), channel->max.set ? channel->max.value : INFINITY),
    };

    if (text_equal(channel->unit, "degC")) {
        spec.level = AIR_MEAN;
        spec.swing = AIR_SWING;
    } else if (channel->min.set && channel->max.set) {
        spec.level = (spec.low + spec.high) / 2;
        spec.swing = (spec.high - spec.low) / 100;
    } else {
        spec.level = (spec.fractional ? 10 : 1000) * scale;
        spec.swing = spec.level / 50;
    }
    spec.spread = spec.swing;
    spec.noise = spec.swing / 50;
    return spec;
}

static uint64_t bits_of(enum register_type type, double raw)
{
    const float single = (float)raw;
    uint32_t single_bits;
    uint64_t double_bits;

    memcpy(&single_bits, &single, sizeof(single));
    memcpy(&double_bits, &raw, sizeof(raw));
    if (type == REG_FLOAT32)
        return single_bits;
    if (type == REG_FLOAT64)
        return double_bits;
    return (uint64_t)llrint(raw) & (type == REG_INT8 ? UINT8_MAX : UINT64_MAX);
}

static unsigned end_of(const struct channel_spec *channel)
{
    return channel->reg + (unsigned)register_type_width(channel->type);
}

static uint16_t word_of(const struct channel_spec *channel, double raw, unsigned reg)
{
    const bool low_word_first = channel->order == ORDER_CDAB || channel->order == ORDER_DCBA;
    const bool low_byte_first = channel->order == ORDER_BADC || channel->order == ORDER_DCBA;
    const unsigned place = low_word_first ? reg - channel->reg : end_of(channel) - 1 - reg;
    const uint16_t word = (uint16_t)(bits_of(channel->type, raw) >> 16 * place);

    return low_byte_first ? __builtin_bswap16(word) : word;
}

static bool begins_poll(const struct sensor *sensor, enum register_table table, unsigned first,
                        unsigned count)
{
    const struct channel_spec *lead = &sensor->model->channels[0];

    return table == lead->table && first <= lead->reg && first + count >= end_of(lead);
}

static int load(struct sensor *sensor, enum register_table table, unsigned reg, uint16_t *value)
{
    bool some_below = false, some_above = false;

    for (size_t i = 0; i < sensor->source_count; i++) {
        const struct channel_spec *channel = &sensor->model->channels[i];

        if (channel->table != table)
            continue;
        if (reg >= channel->reg && reg < end_of(channel)) {
            *value = word_of(channel, sensor_send(sensor, i), reg);
            return 0;
        }
        some_below |= channel->reg < reg;
        some_above |= channel->reg > reg;
    }
    *value = 0;
    return some_below && some_above ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
}

const struct personality custom_personality = {
    .functions = FUNCTION_BIT(MODBUS_FC_READ_HOLDING_REGISTERS) |
                 FUNCTION_BIT(MODBUS_FC_READ_INPUT_REGISTERS),
    .describe = describe,
    .begins_poll = begins_poll,
    .load = load,
};
