/* What tests/fixtures/every-key.yaml means. Sites keep their files for years, so a later version
 * may add to this, and never change it. */
#include <libgen.h>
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
#include "config/reader.h"
#include "drivers/instrument.h"

#define assert_exactly(value, expected) assert_true((value) == (expected))

static int read_fixture(void **state)
{
    /* The compiler was given this file's path from the build folder, where the tests run. */
    char source[] = __FILE__, path[PATH_MAX] = "", text[8192];
    text_append(path, sizeof(path), "%s/../fixtures/every-key.yaml", dirname(source));
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    assert_non_null(file);
    return site_parse("/srv/site/a.yaml", text, fread(text, 1, sizeof(text), file),
                      drivers_models(), &site_findings_logged, (const struct site **)state);
}

static int free_fixture(void **state)
{
    site_unref(*state);
    return 0;
}

static void site_keys(void **state)
{
    const struct site *site = *state;
    assert_string_equal(site->name, "north-viaduct");
    assert_string_equal(site->database, "/srv/site/data/log.db");
    assert_string_equal(site->socket, "/run/plumbd/viaduct.sock");
    assert_string_equal(site->forward_state, "/var/lib/plumbd/sent");
    assert_int_equal(site->commit_interval_ms, 2000);
    assert_int_equal(site->queue_bytes, 4000000);
    assert_int_equal(site->retention.readings_ms, 5 * INT64_C(31557600000));
    assert_int_equal(site->retention.min_free_bytes, 200000000);
}

static void bus_keys(void **state)
{
    const struct site *site = *state;
    const struct bus *deck = &site->buses[0], *abutment = &site->buses[1];
    assert_int_equal(site->bus_count, 2);
    assert_string_equal(deck->serial, "/dev/serial/by-id/usb-FTDI_USB-RS485-if00-port0");
    assert_int_equal(deck->baud, 19200);
    assert_int_equal(deck->parity, PARITY_EVEN);
    assert_int_equal(deck->stop_bits, 2);
    assert_int_equal(deck->retries, 2);
    assert_int_equal(deck->gap_ms, 5);
    assert_int_equal(deck->connect_delay_ms, 100);
    assert_true(deck->echo && deck->rs485);
    assert_int_equal(deck->devices[0].interval_ms, 5000);
    assert_int_equal(deck->devices[0].timeout_ms, 300);
    assert_string_equal(abutment->host, "192.0.2.7");
    assert_int_equal(abutment->tcp_port, 5020);
    assert_int_equal(abutment->devices[0].address, 255);
    assert_int_equal(abutment->devices[0].interval_ms, 20000);
}

static void device_keys(void **state)
{
    const struct site *site = *state;
    const struct device *beam = &site->buses[0].devices[1], *joint = &site->buses[0].devices[2];
    assert_int_equal(beam->address, 2);
    assert_exactly(beam->range_deg, 15);
    assert_exactly(beam->channels[0].gauge_length_m, 2);
    assert_exactly(beam->channels[0].temperature_coefficient, 0.0012);
    assert_int_equal(joint->interval_ms, MS_PER_MIN);
    assert_int_equal(joint->timeout_ms, 2000);
    assert_string_equal(joint->serial_number, "00417");
    assert_string_equal(joint->same_sensor_as, "00471");
    assert_string_equal(joint->description, "Expansion joint, north end");
    assert_exactly(calibration_apply(joint->channels[0].calibration, 3), -1.75);
}

static void model_keys(void **state)
{
    const struct site *site = *state;
    const struct device *joint = &site->buses[0].devices[2];
    const struct channel *width = &joint->channels[0], *temperature = &joint->channels[1];
    assert_int_equal(joint->model->max_registers, 16);
    assert_int_equal(width->spec->table, TABLE_INPUT);
    assert_int_equal(width->spec->type, REG_FLOAT32);
    assert_int_equal(width->spec->order, ORDER_CDAB);
    assert_string_equal(width->unit, "mm");
    assert_exactly(width->raw_min, -2);
    assert_exactly(width->raw_max, 100);
    assert_int_equal(temperature->spec->table, TABLE_HOLDING);
    assert_int_equal(temperature->spec->reg, 7);
    assert_exactly(temperature->spec->invalid.value, -32768);
    assert_exactly(calibration_apply(temperature->calibration, 213), 21.3);
}

static void alarm_keys(void **state)
{
    const struct site *site = *state;
    const struct alarm *lean = &site->alarms[0], *creep = &site->alarms[1];
    const struct alarm *bulge = &site->alarms[2], *silent = &site->alarms[3];
    assert_int_equal(lean->kind, ALARM_ON_CHANNEL);
    assert_ptr_equal(lean->target.channel, site->buses[0].devices[0].channels);
    assert_int_equal(lean->of, ALARM_OF_DISPLACEMENT);
    assert_true(lean->amber.low == -3 && lean->amber.high == 3 && lean->red.high == 5);
    assert_exactly(lean->hysteresis, 0.3);
    assert_int_equal(lean->hold, 3);

    assert_int_equal(creep->of, ALARM_OF_MM_PER_M);
    assert_int_equal(creep->rate_over_ms, MS_PER_DAY);
    assert_true(creep->amber.low == -1 && creep->amber.high == 2 && !creep->red.set);
    assert_int_equal(creep->hold, 1);

    assert_int_equal(bulge->kind, ALARM_ON_CHAIN);
    assert_int_equal(bulge->chain->link_count, 2);
    assert_string_equal(bulge->chain->links[1].device->name, "beam2");
    assert_true(bulge->red.low == -INFINITY && bulge->red.high == 12);

    assert_int_equal(silent->kind, ALARM_ON_SILENCE);
    assert_string_equal(silent->target.device->name, "east");
    assert_int_equal(silent->silent_for_ms, 10 * MS_PER_MIN);
    assert_int_equal(silent->level, LEVEL_AMBER);
}

static void destination_keys(void **state)
{
    const struct site *site = *state;
    const struct destination *office = &site->forward[0], *broker = &site->forward[1];
    const struct destination *duty = &site->notify[0], *engineer = &site->notify[2];
    assert_int_equal(office->kind, DESTINATION_POSTGRES);
    assert_string_equal(office->address, "host=db.example.org dbname=monitoring");
    assert_true(office->tls_verify);
    assert_int_equal(broker->kind, DESTINATION_MQTT);
    assert_string_equal(broker->username, "viaduct");
    assert_string_equal(broker->password_file, "mqtt.pass");
    assert_string_equal(broker->ca_file, "/srv/site/ca.pem");
    assert_string_equal(broker->topic, "bridges");

    assert_int_equal(duty->kind, DESTINATION_WEBHOOK);
    assert_string_equal(duty->token_file, "hook.token");
    assert_true(duty->levels[LEVEL_RED] && !duty->levels[LEVEL_AMBER]);
    assert_int_equal(duty->repeat_ms, MS_PER_DAY);
    assert_null(site->notify[1].address);
    assert_string_equal(site->notify[1].address_file, "chat.url");
    assert_int_equal(engineer->kind, DESTINATION_SMTP);
    assert_true(engineer->levels[LEVEL_RED] && engineer->levels[LEVEL_AMBER]);
    assert_string_equal(engineer->from, "viaduct@example.org");
    assert_int_equal(engineer->to_count, 2);
    assert_string_equal(engineer->to[1], "office@example.org");

    assert_string_equal(site->heartbeat.url, "https://ping.example.org/viaduct");
    assert_int_equal(site->heartbeat.every_ms, 2 * MS_PER_MIN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(site_keys),   cmocka_unit_test(bus_keys),
        cmocka_unit_test(device_keys), cmocka_unit_test(model_keys),
        cmocka_unit_test(alarm_keys),  cmocka_unit_test(destination_keys),
    };
    return cmocka_run_group_tests(tests, read_fixture, free_fixture);
}
