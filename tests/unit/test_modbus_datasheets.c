/* Every Modbus example of the SOLAR-2, DCL2 and SafEye datasheets. The far end answers only a
 * request that is the datasheet's, byte for byte. */
#include <string.h>

#include "calc/calibration.h"
#include "drivers/decode.h"
#include "drivers/registers.h"
#include "modbus_rig.h"

#define READ_X "64 03 00 00 00 02 cd fe"
#define READ_Y "64 03 00 02 00 02 6c 3e"

/* A script, after the sync reads with which a SOLAR-2 or DCL2 at address 100 earns trust. */
#define INCLINOMETER(...)                                                                          \
    ((const struct turn[]){{READ_X, "64 03 04 00 00 00 00 crc"},                                   \
                           {"64 03 00 06 00 01 crc", "64 03 02 00 00 crc"},                        \
                           __VA_ARGS__,                                                            \
                           {0}})
#define SAFEYE(...)                                                                                \
    ((const struct turn[]){{"11 04 00 01 00 01 crc", "11 04 02 00 00 crc"},                        \
                           {"11 04 00 01 00 02 crc", "11 04 04 00 00 00 00 crc"},                  \
                           __VA_ARGS__,                                                            \
                           {0}})

static double read_angle(const char *device, bool tcp, const char *channel, const char *request,
                         const char *reply)
{
    struct rig rig = {.tcp = tcp, .device = device};
    rig.script = (const struct turn[]){{request, reply}, {0}};
    rig_start(&rig);
    const struct channel *angle = device_channel(rig.instrument->device, channel);
    const struct channel_spec *spec = angle->spec;
    uint16_t words[2];
    struct query query = {.function = FUNCTION_READ_HOLDING, .reg = spec->reg, .count = 2};
    assert_int_equal(rig_exchange(&rig, query, words), 0);
    double value =
        calibration_apply(angle->calibration, decode_registers(words, spec->type, spec->order));
    rig_stop(&rig);
    return value;
}

static void test_angles_over_rtu(void **state)
{
    static const struct {
        const char *channel, *request, *reply;
        double solar2, dcl2;
    } examples[] = {
        {"tilt_x", READ_X, "64 03 04 00 00 a6 9c b4 fc", 42.652, 4.2652},
        {"tilt_x", READ_X, "64 03 04 ff fd a7 d7 54 bf", -153.641, -15.3641},
        {"tilt_y", READ_Y, "64 03 04 00 00 5b a3 b4 7c", 23.459, 2.3459},
        {"tilt_y", READ_Y, "64 03 04 ff ff a5 4d 74 74", -23.219, -2.3219},
    };
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(examples); i++) {
        assert_true(read_angle("model: solar2", false, examples[i].channel, examples[i].request,
                               examples[i].reply) == examples[i].solar2);
        assert_true(read_angle("model: dcl2", false, examples[i].channel, examples[i].request,
                               examples[i].reply) == examples[i].dcl2);
    }
}

static void test_dcl2_angles_over_tcp(void **state)
{
    const char *request = "ff 03 00 00 00 02";
    (void)state;
    assert_true(read_angle("model: dcl2", true, "tilt_x", request, "ff 03 04 00 00 70 5d") ==
                2.8765);
    assert_true(read_angle("model: dcl2", true, "tilt_x", request, "ff 03 04 ff ff a5 4d") ==
                -2.3219);
}

static void test_angle_beyond_every_range_is_kept_and_marked(void **state)
{
    struct rig rig = {
        .device = "model: solar2",
        .script = INCLINOMETER(
            {"64 03 00 00 00 07 crc", "64 03 0e ff fd a7 d7 00 00 5b a3 00 00 00 00 fd 30 crc"}),
    };
    (void)state;
    rig_start(&rig);
    assert_int_equal(rig_poll(&rig, false), 0);
    assert_true(rig_value(&rig, "tilt_x") == -153.641);
    assert_int_equal(rig_reading(&rig, "tilt_x")->quality, QUALITY_OUT_OF_RANGE);
    assert_true(rig_value(&rig, "tilt_y") == 23.459);
    assert_int_equal(rig_reading(&rig, "tilt_y")->quality, QUALITY_GOOD);
    assert_true(rig_value(&rig, "temperature") == -7.2);
    rig_stop(&rig);
}

/* Writes a setting as the user would give it. */
static int set(struct rig rig, const char *name, const char *text)
{
    struct setting setting;
    int64_t code;
    rig_start(&rig);
    assert_int_equal(setting_find(rig.instrument->device, name, &setting, &rig.err), 0);
    assert_int_equal(setting_parse(&setting, text, &code, &rig.err), 0);
    int r = setting.write(rig.instrument, &setting, code, &rig.err);
    rig_stop(&rig);
    return r;
}

static int set_inclinometer(const char *device, const char *name, const char *text,
                            const char *request, const char *reply)
{
    return set((struct rig){.device = device, .script = INCLINOMETER({request, reply})}, name,
               text);
}

static void test_filter_index_follows_each_models_table(void **state)
{
    const char *index_3 = "64 06 00 09 00 03 10 3c";
    (void)state;
    assert_int_equal(set_inclinometer("model: solar2", "filter", "0.5", index_3, index_3), 0);
    assert_int_equal(set_inclinometer("model: dcl2", "filter", "1", index_3, index_3), 0);

    const struct turn over_tcp[] = {
        {"ff 03 00 06 00 01", "ff 03 02 00 00"},
        {"ff 06 00 09 00 01", "ff 06 00 09 00 01"},
        {0},
    };
    struct rig rig = {.tcp = true, .device = "model: dcl2", .script = over_tcp};
    assert_int_equal(set(rig, "filter", "0.25"), 0);
}

static void test_tare(void **state)
{
    const char *tare = "64 06 00 14 00 01 01 fb";
    (void)state;
    assert_int_equal(set_inclinometer("model: solar2", "tare", "on", tare, tare), 0);
}

static void test_address_and_baud(void **state)
{
    static const char *const devices[] = {"model: solar2", "model: dcl2"};
    const char *address = "64 6e 91 01 d2 99", *baud = "64 6e 8f 03 5a f8";
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(devices); i++) {
        const char *device = devices[i];
        assert_int_equal(set_inclinometer(device, "address", "1", address, "64 6e 91 00 13 59"), 0);
        assert_int_equal(set_inclinometer(device, "address", "1", address, "64 6e 91 01 crc"),
                         -EREMOTEIO);
        assert_int_equal(set_inclinometer(device, "baud", "9600", baud, "64 6e 8f 00 crc"), 0);
        assert_int_equal(set_inclinometer(device, "baud", "9600", baud, "64 ee 01 crc"),
                         -EREMOTEIO);
    }
}

/* With a short timeout, a loaded machine may see no reply at all; that is tried again. */
static int outcome(struct query query, const char *request, const char *reply, const char *message)
{
    int r = -ETIMEDOUT;
    for (int attempt = 0; attempt < 50 && r == -ETIMEDOUT; attempt++) {
        struct rig rig = {.device = "model: solar2, timeout: 200ms"};
        rig.script = (const struct turn[]){{request, reply}, {0}};
        uint16_t words[2];
        rig_start(&rig);
        r = rig_exchange(&rig, query, words);
        if (r != -ETIMEDOUT)
            assert_contains(rig.err.text, message);
        rig_stop(&rig);
    }
    return r;
}

static void test_exceptions(void **state)
{
    const struct query read = {.function = FUNCTION_READ_HOLDING, .count = 2};
    const struct query write = {
        .function = FUNCTION_WRITE_ONE, .reg = 9, .count = 1, .values = {3}};
    const char *filter = "64 06 00 09 00 03 10 3c";
    (void)state;
    assert_int_equal(outcome(read, READ_X, "64 83 01 90 ef", "exception 1"), -EREMOTEIO);
    assert_int_equal(outcome(read, READ_X, "64 83 40 crc", "exception 64"), -EREMOTEIO);
    assert_int_equal(outcome(write, filter, "64 86 01 93 bf", "exception 1"), -EREMOTEIO);
    /* As printed, the write's exception has the read's checksum, and in its table its function. */
    assert_int_equal(outcome(write, filter, "64 86 01 90 ef", "64 86 01 90"), -EBADMSG);
    assert_int_equal(outcome(write, filter, "64 83 01 90 ef", "64 83 01 90"), -EBADMSG);
    assert_int_equal(outcome(write, filter, "64 06 00 09 00 04 crc", "no valid reply"), -EBADMSG);
}

static void test_safeye_examples(void **state)
{
    struct rig rig = {
        .device = "model: safeye800, address: 17",
        .script = SAFEYE({"11 04 00 02 00 01 crc", "11 04 02 00 28 crc"},
                         {"11 06 00 01 11 04 crc", "11 06 00 01 11 04 crc"},
                         {"11 03 00 01 00 01 crc", "11 03 02 11 04 crc"},
                         {"11 10 00 00 00 02 04 00 12 11 04 crc", "11 10 00 00 00 02 crc"}),
    };
    const uint16_t address_and_setup[] = {0x12, 0x1104};
    uint16_t word;
    (void)state;
    rig_start(&rig);
    assert_int_equal(registers_read(rig.instrument, TABLE_INPUT, 2, 1, &word, &rig.err), 0);
    assert_int_equal(word, 40);
    assert_int_equal(registers_write(rig.instrument, 1, 1, &address_and_setup[1], &rig.err), 0);
    assert_int_equal(registers_read(rig.instrument, TABLE_HOLDING, 1, 1, &word, &rig.err), 0);
    assert_int_equal(word, 0x1104);
    assert_int_equal(registers_write(rig.instrument, 0, 2, address_and_setup, &rig.err), 0);
    rig_stop(&rig);
}

static void test_safeye_setup_is_read_modified_and_written(void **state)
{
    struct rig rig = {
        .device = "model: safeye800, address: 17",
        .script = SAFEYE({"11 03 00 01 00 01 crc", "11 03 02 11 08 crc"},
                         {"11 06 00 01 11 04 crc", "11 06 00 01 11 04 crc"}),
    };
    (void)state;
    assert_int_equal(set(rig, "gas_type", "natural_gas"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_angles_over_rtu),
        cmocka_unit_test(test_dcl2_angles_over_tcp),
        cmocka_unit_test(test_angle_beyond_every_range_is_kept_and_marked),
        cmocka_unit_test(test_filter_index_follows_each_models_table),
        cmocka_unit_test(test_tare),
        cmocka_unit_test(test_address_and_baud),
        cmocka_unit_test(test_exceptions),
        cmocka_unit_test(test_safeye_examples),
        cmocka_unit_test(test_safeye_setup_is_read_modified_and_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
