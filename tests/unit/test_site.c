/* The values that the configuration reader gives. Its messages are tested through `plumbd --check`.
 */
#include <limits.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/clock.h"
#include "base/text.h"
#include "calc/calibration.h"
#include "config/compare.h"
#include "config/reader.h"
#include "drivers/instrument.h"

#define assert_exactly(value, expected) assert_true((value) == (expected))

#define BUS(keys, devices) "buses: [{name: b, " keys ", devices: [" devices "]}]\n"
#define SERIAL(devices) BUS("serial: /dev/ttyS1", devices)
#define SOLAR2(keys) SERIAL("{name: d, model: solar2, " keys "}")
#define CUSTOM(channel)                                                                            \
    "models: {m: {channels: {c: {table: input, register: 0, " channel                              \
    "}}}}\n" BUS("tcp: 192.0.2.1", "{name: d, model: m, address: 1}")

static void print_errors(void *context, enum finding_kind kind, const char *text)
{
    (void)context;
    if (kind == FINDING_ERROR)
        print_error("%s\n", text);
}

static const struct site *parse_bytes(const char *bytes, size_t size)
{
    const struct site *site = NULL;
    const struct site_findings findings = {.report = print_errors};
    assert_int_equal(
        site_parse("/srv/site/a.yaml", bytes, size, drivers_models(), &findings, &site), 0);
    return site;
}

static const struct site *parse(const char *text)
{
    return parse_bytes(text, strlen(text));
}

static struct bus only_bus(const char *text)
{
    AUTO_SITE const struct site *site = parse(text);
    return site->buses[0];
}

static struct channel first_channel(const char *text)
{
    AUTO_SITE const struct site *site = parse(text);
    return site->buses[0].devices[0].channels[0];
}

static double invalid_code(const char *text)
{
    AUTO_SITE const struct site *site = parse(text);
    struct optional_number invalid = site->buses[0].devices[0].channels[0].spec->invalid;
    return invalid.set ? invalid.value : NAN;
}

static void the_least_file_gets_every_default(void **state)
{
    (void)state;
    AUTO_SITE const struct site *site = parse(SERIAL("{name: d, model: solar2}"));
    char host[HOST_NAME_MAX + 1];
    assert_int_equal(gethostname(host, sizeof(host)), 0);
    assert_string_equal(site->name, host);
    assert_false(site->name_given);
    assert_string_equal(site->database, "/var/lib/plumbd/log.db");
    assert_string_equal(site->socket, "/run/plumbd/control.sock");
    assert_string_equal(site->forward_state, "/var/lib/plumbd/forward");
    assert_int_equal(site->commit_interval_ms, 1000);
    assert_int_equal(site->queue_bytes, 16000000);
    assert_int_equal(site->retention.readings_ms, 0);
    assert_int_equal(site->retention.min_free_bytes, 0);
    assert_null(site->heartbeat.url);

    const struct bus *bus = &site->buses[0];
    assert_int_equal(bus->protocol, PROTOCOL_MODBUS_RTU);
    assert_int_equal(bus->baud, 38400);
    assert_int_equal(bus->parity, PARITY_NONE);
    assert_int_equal(bus->stop_bits, 1);
    assert_int_equal(bus->retries, 1);
    assert_int_equal(bus->devices[0].address, 100);
    assert_int_equal(bus->devices[0].interval_ms, 10000);
    assert_int_equal(bus->devices[0].timeout_ms, 200);
}

static void line_settings_follow_the_models_and_the_link(void **state)
{
    (void)state;
    struct bus bus = only_bus(BUS("tcp: 192.0.2.1", "{name: d, model: dcl2}"));
    assert_int_equal(bus.protocol, PROTOCOL_MODBUS_TCP);
    assert_int_equal(bus.tcp_port, 502);
    assert_int_equal(bus.baud, 0);
    assert_int_equal(bus.timeout_ms, 1000);

    bus = only_bus(
        BUS("serial: /dev/ttyS1, baud: 28800", "{name: d, model: spectrotilt, address: 1}"));
    assert_int_equal(bus.protocol, PROTOCOL_SPECTRON_ASCII);
    assert_int_equal(bus.parity, PARITY_EVEN);

    bus = only_bus(BUS("tcp: 192.0.2.1", "{name: d, model: spectrotilt, address: 1}"));
    assert_int_equal(bus.protocol, PROTOCOL_SPECTRON_ASCII);
    assert_int_equal(bus.baud, 9600);

    bus = only_bus(BUS("tcp: 192.0.2.1, protocol: modbus-rtu", "{name: d, model: solar2}"));
    assert_int_equal(bus.baud, 38400);
    bus = only_bus(BUS("tcp: 192.0.2.1, protocol: modbus-rtu",
                       "{name: d, model: solar2}, {name: e, model: safeye800, address: 1}"));
    assert_int_equal(bus.baud, 9600);
}

static void tcp_addresses_are_split(void **state)
{
    (void)state;
    static const struct {
        const char *written, *host;
        int port;
    } cases[] = {
        {"gateway.example.org", "gateway.example.org", 502},
        {"192.0.2.1:5020", "192.0.2.1", 5020},
        {"[2001:db8::7]:4001", "2001:db8::7", 4001},
        {"[fe80::1%eth0]", "fe80::1%eth0", 502},
        {"2001:db8::7", "2001:db8::7", 502},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[256] = "";
        text_append(text, sizeof(text), BUS("tcp: '%s'", "{name: d, model: dcl2}"),
                    cases[i].written);
        AUTO_SITE const struct site *site = parse(text);
        assert_string_equal(site->buses[0].host, cases[i].host);
        assert_int_equal(site->buses[0].tcp_port, cases[i].port);
    }
}

static void yaml_guesses_no_types(void **state)
{
    (void)state;
    AUTO_SITE const struct site *site = parse("site: 1e3\ninterval: 10 s\n" SERIAL(
        "{name: no, model: SOLAR-2, address: 0012, serial_number: 007},"
        "{name: null, model: Solar 2, address: 0x0D}"));
    const struct device *devices = site->buses[0].devices;
    assert_string_equal(site->name, "1e3");
    assert_string_equal(devices[0].name, "no");
    assert_string_equal(devices[0].model->name, "solar2");
    assert_string_equal(devices[0].serial_number, "007");
    assert_int_equal(devices[0].address, 12);
    assert_int_equal(devices[0].interval_ms, 10000);
    assert_string_equal(devices[1].name, "null");
    assert_int_equal(devices[1].address, 13);
}

static void a_key_beats_its_merges_and_the_first_merge_the_second(void **state)
{
    (void)state;
    AUTO_SITE const struct site *site = parse(
        "x-a: &a {model: solar2, interval: 1s, address: 1}\n"
        "x-b: &b {interval: 2s, timeout: 3s}\n" SERIAL("{address: 9, <<: [*a, *b], name: d}"));
    const struct device *device = &site->buses[0].devices[0];
    assert_int_equal(device->address, 9);
    assert_int_equal(device->interval_ms, 1000);
    assert_int_equal(device->timeout_ms, 3000);
}

static void every_encoding_gives_the_same_name(void **state)
{
    (void)state;
    static const char latin[] = "site: Br\xFC"
                                "cke\r\n" SOLAR2("address: 1");
    AUTO_SITE const struct site *site = parse(latin);
    assert_string_equal(site->name, "Brücke");

    /* Latin-1 widens to UTF-16 and UTF-32 by adding zeros. */
    for (size_t variant = 0; variant < 8; variant++) {
        size_t width = variant & 1 ? 4 : 2, size = 0;
        bool big_endian = variant & 2, marked = variant & 4;
        char wide[4 * sizeof(latin)];
        for (size_t i = !marked; i < sizeof(latin); i++) {
            uint32_t point = i == 0 ? 0xFEFF : (uint8_t)latin[i - 1];
            for (size_t byte = 0; byte < width; byte++)
                wide[size++] = (char)(point >> 8 * (big_endian ? width - 1 - byte : byte));
        }
        AUTO_SITE const struct site *widened = parse_bytes(wide, size);
        assert_string_equal(widened->name, "Brücke");
    }
}

static void calibrations_give_the_nearest_double(void **state)
{
    (void)state;
    assert_exactly(calibration_apply(first_channel(SOLAR2("address: 1")).calibration, 42652),
                   42.652);

    /* strtod() rounds correctly, so the true decimal as text is the reference. */
    struct calibration calibration =
        first_channel(SOLAR2("channels: {tilt_x: {scale: 0.007, offset: -0.0125, invert: yes}}"))
            .calibration;
    for (int raw = -20000; raw <= 20000; raw++) {
        char text[32];
        snprintf(text, sizeof(text), "%de-4", -raw * 70 - 125);
        assert_exactly(calibration_apply(calibration, raw), strtod(text, NULL));
    }

    calibration = first_channel(CUSTOM("type: int16, scale: 2.5e3")).calibration;
    assert_exactly(calibration.multiplier, 2500);
    assert_exactly(calibration.divisor, 1);
}

static void ranges_are_in_counts_and_ignore_the_offset(void **state)
{
    (void)state;
    struct channel channel =
        first_channel(SOLAR2("range: 15, channels: {tilt_x: {offset: 3, invert: true}}"));
    assert_exactly(channel.raw_min, -15000);
    assert_exactly(channel.raw_max, 15000);

    channel = first_channel(CUSTOM("type: int16, scale: 0.01, max: 0.57"));
    assert_exactly(channel.raw_min, -INFINITY);
    assert_exactly(channel.raw_max, 57);

    channel = first_channel(CUSTOM("type: int16, scale: -0.1, min: -2, max: 0.3"));
    assert_exactly(channel.raw_min, -3);
    assert_exactly(channel.raw_max, 20);
}

static void a_channel_with_no_scale_is_in_counts(void **state)
{
    (void)state;
    AUTO_SITE const struct site *site =
        parse(BUS("serial: /dev/ttyS1, baud: 28800",
                  "{name: d, model: spectrotilt, address: 1, channels: {tilt: {scale: 0.01}}}"));
    const struct device *device = &site->buses[0].devices[0];
    assert_string_equal(device_channel(device, "tilt")->unit, "deg");
    assert_string_equal(device_channel(device, "temperature")->unit, "count");
    assert_exactly(calibration_apply(device_channel(device, "temperature")->calibration, 731), 731);
}

static void invalid_codes_are_raw_values(void **state)
{
    (void)state;
    assert_exactly(invalid_code(CUSTOM("type: int16, scale: 0.1, invalid: 0x8000")), -32768);
    assert_exactly(invalid_code(CUSTOM("type: uint16, invalid: 0x8000")), 32768);
    assert_exactly(invalid_code(CUSTOM("type: int32, invalid: 0xFFFFFFFF")), -1);
    assert_exactly(invalid_code(CUSTOM("type: uint32, invalid: 4294967295")), 4294967295.0);
    assert_exactly(invalid_code(CUSTOM("type: float32, invalid: -999.9")), -999.9);
    assert_exactly(invalid_code(CUSTOM("type: float32, invalid: 0x7F7FFFFF")), 3.4028235e38);
    assert_exactly(invalid_code(CUSTOM("type: float32, invalid: 3.40282347e38")), 3.4028235e38);
    assert_true(isnan(invalid_code(CUSTOM("type: float32, invalid: NaN"))));
}

static bool polled_alike(const char *a, const char *b)
{
    AUTO_SITE const struct site *before = parse(a);
    AUTO_SITE const struct site *after = parse(b);
    return bus_polls_alike(before->buses, after->buses);
}

static void only_what_reaches_the_wire_or_the_log_changes_a_bus(void **state)
{
    (void)state;
    const char *plain = SOLAR2("address: 100");
    assert_true(polled_alike(plain, "\n\n" SOLAR2("description: x")));
    assert_true(
        polled_alike(plain, SOLAR2("channels: {tilt_x: {scale: 0.00100, gauge_length: 1m}}")));
    assert_true(polled_alike(CUSTOM("type: int16"), CUSTOM("type: int16, order: abcd")));

    assert_false(polled_alike(plain, SOLAR2("address: 1")));
    assert_false(polled_alike(plain, SOLAR2("range: 5")));
    assert_false(polled_alike(plain, SOLAR2("serial_number: 5")));
    assert_false(polled_alike(plain, SOLAR2("channels: {tilt_y: {invert: true}}")));
    assert_false(polled_alike(plain, "interval: 1s\n" SOLAR2("address: 100")));
    assert_false(
        polled_alike(plain, BUS("serial: /dev/ttyS1, echo: on", "{name: d, model: solar2}")));
    assert_false(polled_alike(CUSTOM("type: int16"), CUSTOM("type: uint16")));
    assert_false(polled_alike(CUSTOM("type: int16"), CUSTOM("type: int16, invalid: 0")));
}

static void the_values_in_effect_are_compared_and_not_their_spelling(void **state)
{
    (void)state;
    const char *on_device = SOLAR2("interval: 1min");
    assert_true(polled_alike(on_device, "interval: 60s\n" SOLAR2("address: 100")));
    assert_true(polled_alike(on_device, "interval: 1h\n" SOLAR2("interval: 1min")));
    assert_true(polled_alike(
        on_device, BUS("serial: /dev/ttyS1, interval: 1min", "{name: d, model: solar2}")));
    assert_true(polled_alike(SOLAR2("channels: {tilt_x: {invert: true}}"),
                             SOLAR2("channels: {tilt_x: {scale: -0.001}}")));
    assert_true(
        polled_alike(CUSTOM("type: int16, scale: 0.010"), CUSTOM("type: int16, scale: 0.01")));
}

static void a_key_that_acts_indirectly_still_changes_a_bus(void **state)
{
    (void)state;
    const char *plain = CUSTOM("type: int16");
    assert_false(polled_alike(plain, CUSTOM("type: int16, scale: 2")));
    assert_false(polled_alike(plain, CUSTOM("type: int16, scale: 0.1")));
    assert_false(polled_alike(plain, CUSTOM("type: int16, unit: mm")));
    assert_false(polled_alike(plain, CUSTOM("type: int16, min: 0")));
    assert_false(polled_alike(plain, CUSTOM("type: int16, max: 9")));
    assert_false(polled_alike(SOLAR2("address: 100"), SOLAR2("channels: {tilt_x: {offset: 1}}")));
    assert_false(polled_alike(BUS("tcp: 192.0.2.1", "{name: d, model: dcl2}"),
                              BUS("tcp: 192.0.2.1:503", "{name: d, model: dcl2}")));
}

static void lookups_suggest_a_near_name(void **state)
{
    (void)state;
    AUTO_SITE const struct site *site = parse(SERIAL("{name: pier1, model: solar2}"));
    struct channel_ref ref = {0};
    struct error err;
    assert_int_equal(site_find_channel(site, "peir1.tilt_x", &ref, &err), -ENOENT);
    assert_non_null(strstr(err.text, "did you mean pier1?"));
    assert_int_equal(site_find_channel(site, "pier1.temprature", &ref, &err), -ENOENT);
    assert_non_null(strstr(err.text, "did you mean temperature?"));
    assert_int_equal(site_find_channel(site, "pier1", &ref, &err), -ENOENT);
    assert_null(ref.device);
    assert_int_equal(site_find_channel(site, "pier1.tilt_y", &ref, &err), 0);
    assert_ptr_equal(ref.channel, &site->buses[0].devices[0].channels[1]);
}

static void paths_are_found_in_a_broken_file(void **state)
{
    (void)state;
    static const char *const breakages[] = {
        "buses: 7\n", "buses: [\n", "\tbuses:\n", "x: \"open\n", "x: *none\n", "# é \xE9\n",
    };
    for (size_t i = 0; i < ARRAY_SIZE(breakages); i++) {
        char path[] = "/tmp/plumbd-paths-XXXXXX";
        AUTO_CLOSE int fd = mkstemp(path);
        dprintf(fd, "site: here\n%sdatabase: 'a b/log.db' # x\r\nsocket: ./s\nsocket: t\n",
                breakages[i]);
        AUTO_FREE struct site_paths *paths = NULL;
        struct error err;
        int r = site_read_paths(path, &paths, &err);
        unlink(path);
        assert_int_equal(r, 0);
        assert_string_equal(paths->name, "here");
        assert_string_equal(paths->database, "/tmp/a b/log.db");
        assert_string_equal(paths->socket, "/tmp/s");
        assert_string_equal(paths->forward_state, "/tmp/a b/forward");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_file_gets_every_default),
        cmocka_unit_test(line_settings_follow_the_models_and_the_link),
        cmocka_unit_test(tcp_addresses_are_split),
        cmocka_unit_test(yaml_guesses_no_types),
        cmocka_unit_test(a_key_beats_its_merges_and_the_first_merge_the_second),
        cmocka_unit_test(every_encoding_gives_the_same_name),
        cmocka_unit_test(calibrations_give_the_nearest_double),
        cmocka_unit_test(ranges_are_in_counts_and_ignore_the_offset),
        cmocka_unit_test(a_channel_with_no_scale_is_in_counts),
        cmocka_unit_test(invalid_codes_are_raw_values),
        cmocka_unit_test(only_what_reaches_the_wire_or_the_log_changes_a_bus),
        cmocka_unit_test(the_values_in_effect_are_compared_and_not_their_spelling),
        cmocka_unit_test(a_key_that_acts_indirectly_still_changes_a_bus),
        cmocka_unit_test(lookups_suggest_a_near_name),
        cmocka_unit_test(paths_are_found_in_a_broken_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
