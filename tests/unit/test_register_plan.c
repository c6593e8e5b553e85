/* Decoding registers, and grouping them into requests: examples, and seeded properties. */
#include <math.h>
#include <string.h>

#include "drivers/decode.h"
#include "drivers/modbus.h"
#include "modbus_rig.h"

/* An order's name says where each byte of the big-endian number goes. */
static void lay_out(uint64_t bits, size_t width, enum byte_order order, uint16_t *registers)
{
    size_t size = 2 * width;
    uint8_t wire[8] = {0};
    for (size_t i = 0; i < size; i++) {
        const size_t places[] = {
            [ORDER_ABCD] = i,
            [ORDER_CDAB] = (size - 1 - i) ^ 1,
            [ORDER_BADC] = i ^ 1,
            [ORDER_DCBA] = size - 1 - i,
        };
        wire[places[order]] = (uint8_t)(bits >> 8 * (size - 1 - i));
    }
    for (size_t i = 0; i < width; i++)
        registers[i] = (uint16_t)(wire[2 * i] << 8 | wire[2 * i + 1]);
}

static double through(uint64_t bits, enum register_type type, enum byte_order order)
{
    uint16_t registers[4];
    lay_out(bits, register_type_width(type), order, registers);
    return decode_registers(registers, type, order);
}

static void test_known_numbers(void **state)
{
    (void)state;
    /* 123456.0 is 47 f1 20 00. */
    assert_true(decode_registers((uint16_t[]){0x47F1, 0x2000}, REG_FLOAT32, ORDER_ABCD) == 123456);
    assert_true(decode_registers((uint16_t[]){0x2000, 0x47F1}, REG_FLOAT32, ORDER_CDAB) == 123456);
    assert_true(decode_registers((uint16_t[]){0xF147, 0x0020}, REG_FLOAT32, ORDER_BADC) == 123456);
    assert_true(decode_registers((uint16_t[]){0x0020, 0xF147}, REG_FLOAT32, ORDER_DCBA) == 123456);
    assert_true(decode_registers((uint16_t[]){0x00F9}, REG_INT8, ORDER_ABCD) == -7);
    assert_true(through(0x3DCCCCCD, REG_FLOAT32, ORDER_ABCD) == 0.1);
    assert_true(through(0x00000001, REG_FLOAT32, ORDER_ABCD) == 1e-45);
    assert_true(through(0x7F7FFFFF, REG_FLOAT32, ORDER_ABCD) == 3.4028235e38);
    assert_true(isnan(through(0x7FC00000, REG_FLOAT32, ORDER_ABCD)));
}

static void test_any_number_survives_any_order(void **state)
{
    uint64_t seed = 1;
    (void)state;
    for (int i = 0; i < 20000; i++) {
        uint64_t bits = rig_random(&seed);
        enum byte_order order = (enum byte_order)(i % 4);
        double low16 = (double)(bits & 0xFFFF), low32 = (double)(bits & 0xFFFFFFFF);
        assert_true(through(bits, REG_UINT16, order) == low16);
        assert_true(through(bits, REG_UINT32, order) == low32);
        assert_true(through(bits, REG_INT16, order) == low16 - (low16 >= 0x1p15 ? 0x1p16 : 0));
        assert_true(through(bits, REG_INT32, order) == low32 - (low32 >= 0x1p31 ? 0x1p32 : 0));

        const union {
            uint32_t bits;
            float value;
        } single = {(uint32_t)bits};
        const union {
            uint64_t bits;
            double value;
        } wide = {bits};
        assert_true(isnan(single.value) ||
                    (float)through(bits, REG_FLOAT32, order) == single.value);
        assert_true(isnan(wide.value) || through(bits, REG_FLOAT64, order) == wide.value);
    }
}

static void test_a_short_decimal_comes_back_as_written(void **state)
{
    uint64_t seed = 2;
    (void)state;
    for (int i = 0; i < 20000; i++) {
        char text[32];
        snprintf(text, sizeof(text), "%de%d", (int)(rig_random(&seed) % 1999999) - 999999,
                 (int)(rig_random(&seed) % 20) - 15);
        const union {
            float value;
            uint32_t bits;
        } sent = {strtof(text, NULL)};
        assert_true(through(sent.bits, REG_FLOAT32, ORDER_ABCD) == strtod(text, NULL));
    }
}

static void assert_span(struct register_span span, unsigned function, unsigned reg, unsigned count)
{
    assert_int_equal(span.function, function);
    assert_int_equal(span.reg, reg);
    assert_int_equal(span.count, count);
}

static void test_inclinometer_keeps_x_and_y_together(void **state)
{
    const struct register_map map = {solar2_model.channels, 3, .whole_runs = true};
    struct block blocks[PLAN_MAX_BLOCKS];
    struct register_span sync_reads[2];
    bool spare;
    (void)state;
    assert_int_equal(plan_blocks(&map, blocks), 3);
    assert_span(blocks[0].span, 3, 0, 7);
    assert_span(blocks[1].span, 3, 0, 4);
    assert_span(blocks[2].span, 3, 6, 1);
    assert_true(plan_sync_reads(&map, UINT64_MAX, sync_reads, &spare));
    assert_true(spare);
    assert_false(span_same_shape(sync_reads[0], sync_reads[1]));
}

static void test_one_register_has_no_sync_reads(void **state)
{
    const struct channel_spec field = {.reg = 5, .type = REG_INT16};
    const struct register_map map = {.fields = &field, .count = 1};
    struct register_span sync_reads[2];
    bool spare;
    (void)state;
    assert_false(plan_sync_reads(&map, UINT64_MAX, sync_reads, &spare));
}

static bool holds(struct register_span span, const struct channel_spec *field)
{
    return span.function == table_function(field->table) && span.reg <= field->reg &&
           field->reg + register_type_width(field->type) <= (size_t)span.reg + span.count;
}

/* The blocks from `first` to `end` that are siblings share out their parent's fields. */
static void check_siblings(const struct register_map *map, const struct block *blocks, size_t first,
                           size_t end, uint64_t fields)
{
    uint64_t seen = 0;
    for (size_t i = first; i < end; i = blocks[i].end) {
        assert_in_range(blocks[i].end, i + 1, end);
        assert_in_range(blocks[i].span.count, 1, map->max_registers ? map->max_registers : 125);
        assert_int_equal(seen & blocks[i].fields, 0);
        seen |= blocks[i].fields;
        for (size_t field = 0; field < map->count; field++)
            assert_true(!(blocks[i].fields >> field & 1) ||
                        holds(blocks[i].span, &map->fields[field]));
    }
    assert_int_equal(seen, fields);
}

static void check_sync_reads(const struct register_map *map)
{
    struct register_span sync_reads[2];
    bool spare;
    if (!plan_sync_reads(map, UINT64_MAX, sync_reads, &spare))
        return;
    assert_false(span_same_shape(sync_reads[0], sync_reads[1]));
    /* Reading an unlisted register can have effects, or be refused. */
    for (size_t i = 0; i < 2; i++) {
        for (unsigned reg = sync_reads[i].reg; reg < sync_reads[i].reg + sync_reads[i].count;
             reg++) {
            bool listed = false;
            for (const struct channel_spec *field = map->fields; field < map->fields + map->count;
                 field++)
                listed |= table_function(field->table) == sync_reads[i].function &&
                          reg >= field->reg && reg < field->reg + register_type_width(field->type);
            assert_true(listed);
        }
    }
}

static void test_any_model_is_covered_once_at_every_level(void **state)
{
    uint64_t seed = 3;
    (void)state;
    for (int round = 0; round < 3000; round++) {
        struct channel_spec fields[MODEL_MAX_CHANNELS];
        struct register_map map = {
            .fields = fields,
            .count = 1 + rig_random(&seed) % MODEL_MAX_CHANNELS,
            .max_registers = round % 2 ? (uint16_t)(4 + rig_random(&seed) % 30) : 0,
        };
        uint64_t spread = 1 + rig_random(&seed) % 600;
        uint64_t base = round % 3 ? 0 : 65532 - (spread - 1);
        for (size_t i = 0; i < map.count; i++)
            fields[i] = (struct channel_spec){
                .table = (enum register_table)(rig_random(&seed) % 2),
                .reg = (uint16_t)(base + rig_random(&seed) % spread),
                .type = (enum register_type)(rig_random(&seed) % 6),
            };

        struct block blocks[PLAN_MAX_BLOCKS];
        size_t count = plan_blocks(&map, blocks);
        check_siblings(&map, blocks, 0, count, UINT64_MAX >> (64 - map.count));
        for (size_t i = 0; i < count; i++)
            if (blocks[i].end > i + 1)
                check_siblings(&map, blocks, i + 1, blocks[i].end, blocks[i].fields);
        check_sync_reads(&map);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_known_numbers),
        cmocka_unit_test(test_any_number_survives_any_order),
        cmocka_unit_test(test_a_short_decimal_comes_back_as_written),
        cmocka_unit_test(test_inclinometer_keeps_x_and_y_together),
        cmocka_unit_test(test_one_register_has_no_sync_reads),
        cmocka_unit_test(test_any_model_is_covered_once_at_every_level),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
