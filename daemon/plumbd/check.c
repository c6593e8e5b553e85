#include "plumbd/check.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/program.h"
#include "base/table.h"
#include "config/reader.h"
#include "delivery/unheard.h"
#include "poll/poller.h"
#include "store/growth.h"
#include "store/location.h"

static void print_finding(void *context, enum finding_kind kind, const char *text)
{
    (void)context;
    if (kind == FINDING_ERROR)
        log_error("%s", text);
    else
        log_warning("advice: %s", text);
}

static int64_t interval_ms(const struct device *device, bool alarms_open)
{
    return alarms_open ? device->fastest_interval_ms : device->interval_ms;
}

/* The share of the line's time that the polls take. An interval longer than that of the slow
 * channels has them in every poll. */
static double bus_load(const struct bus *bus, bool alarms_open)
{
    double load = 0;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct device *device = &bus->devices[i];
        int64_t poll_us = device_poll_wire_us(device, false);
        int64_t slow_us = device_poll_wire_us(device, true) - poll_us;
        int64_t pace_ms = interval_ms(device, alarms_open);
        load += (double)poll_us / (double)(pace_ms * US_PER_MS);
        load += (double)slow_us / (double)(MAX(pace_ms, SLOW_INTERVAL_MS) * US_PER_MS);
    }
    return load;
}

static void add_bus(struct table *table, const struct bus *bus, bool alarms_open)
{
    double polls_per_s = 0;
    for (size_t i = 0; i < bus->device_count; i++)
        polls_per_s += MS_PER_S / (double)interval_ms(&bus->devices[i], alarms_open);

    table_cell(table, "%s", bus->name);
    table_cell(table, "%s", protocol_name(bus->protocol));
    table_cell(table, "%zu", bus->device_count);
    table_cell(table, "%.4g", polls_per_s);
    if (bus->baud == 0) {
        table_cell(table, "-");
        table_cell(table, "-");
        return;
    }
    double percent = 100 * bus_load(bus, alarms_open);
    table_cell(table, "%u", bus->baud);
    table_cell(table, "%.*f%%", percent < 0.1 ? 4 : percent < 10 ? 2 : 1, percent);
}

static bool can_be_hurried(const struct bus *bus)
{
    for (size_t i = 0; i < bus->device_count; i++)
        if (bus->devices[i].fastest_interval_ms < bus->devices[i].interval_ms)
            return true;
    return false;
}

static void warn_of_overload(const struct bus *bus, bool alarms_open)
{
    double load = bus_load(bus, alarms_open);
    if (load > 1)
        printf("bus %s cannot keep up%s: it will poll back to back and miss %.0f%% of its polls; "
               "lengthen `%s`, raise `baud` or split the bus\n",
               bus->name, alarms_open ? " while those alarms are open" : "", 100 * (1 - 1 / load),
               alarms_open ? "interval_when_open" : "interval");
}

/* With `alarms_open`, only of the buses to which that makes a difference. */
static int print_loads(const struct site *site, bool alarms_open, struct error *err)
{
    AUTO_TABLE struct table *table = table_new("BUS\tPROTOCOL\t>DEVICES\t>POLLS/S\t>BAUD\t>LOAD");
    size_t listed = 0;
    for (size_t i = 0; i < site->bus_count; i++)
        if (!alarms_open || can_be_hurried(&site->buses[i])) {
            add_bus(table, &site->buses[i], alarms_open);
            listed++;
        }
    if (alarms_open && listed == 0)
        return 0;

    if (alarms_open)
        printf("while every alarm with `interval_when_open` is open:\n\n");
    int r = table_print(table, stdout, err);
    if (r >= 0)
        putchar('\n');
    return r;
}

int check_config_file(const char *path)
{
    const struct site_findings findings = {.report = print_finding};
    AUTO_SITE const struct site *site = NULL;
    if (site_read(path, drivers_models(), &findings, &site) < 0)
        return EXIT_CONFIG;

    printf("%s is valid\n\n", site->path);
    struct error err;
    if (print_loads(site, false, &err) < 0 || print_loads(site, true, &err) < 0) {
        log_error("%s", err.text);
        return EXIT_FAILED;
    }
    for (size_t i = 0; i < site->bus_count; i++) {
        warn_of_overload(&site->buses[i], false);
        if (can_be_hurried(&site->buses[i]))
            warn_of_overload(&site->buses[i], true);
    }
    printf("the log will grow by about %s a year\n",
           size_describe(growth_bytes_per_year(site, SLOW_INTERVAL_MS)).text);
    if (location_is_unfit(site, &err))
        printf("\nWARNING: %s\n", err.text);
    if (unheard_find(site, &err))
        printf("\nWARNING: %s\n", err.text);
    return EXIT_DONE;
}
