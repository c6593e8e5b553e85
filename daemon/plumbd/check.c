#include "plumbd/check.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/program.h"
#include "base/table.h"
#include "config/reader.h"
#include "delivery/unheard.h"
#include "poll/poller.h"
#include "store/growth.h"

static void print_finding(void *context, enum finding_kind kind, const char *text)
{
    (void)context;
    if (kind == FINDING_ERROR)
        log_error("%s", text);
    else
        log_warning("advice: %s", text);
}

/* The share of the line's time that the polls take. An interval longer than that of the slow
 * channels has them in every poll. */
static double bus_load(const struct bus *bus)
{
    double load = 0;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct device *device = &bus->devices[i];
        int64_t poll_us = device_poll_wire_us(device, false);
        int64_t slow_us = device_poll_wire_us(device, true) - poll_us;
        load += (double)poll_us / (double)(device->interval_ms * US_PER_MS);
        load += (double)slow_us / (double)(MAX(device->interval_ms, SLOW_INTERVAL_MS) * US_PER_MS);
    }
    return load;
}

static void add_bus(struct table *table, const struct bus *bus)
{
    double polls_per_s = 0;
    for (size_t i = 0; i < bus->device_count; i++)
        polls_per_s += MS_PER_S / (double)bus->devices[i].interval_ms;

    table_cell(table, "%s", bus->name);
    table_cell(table, "%s", protocol_name(bus->protocol));
    table_cell(table, "%zu", bus->device_count);
    table_cell(table, "%.4g", polls_per_s);
    if (bus->baud == 0) {
        table_cell(table, "-");
        table_cell(table, "-");
        return;
    }
    double percent = 100 * bus_load(bus);
    table_cell(table, "%u", bus->baud);
    table_cell(table, "%.*f%%", percent < 0.1 ? 4 : percent < 10 ? 2 : 1, percent);
}

int check_config_file(const char *path)
{
    const struct site_findings findings = {.report = print_finding};
    AUTO_SITE const struct site *site = NULL;
    if (site_read(path, drivers_models(), &findings, &site) < 0)
        return EXIT_CONFIG;

    AUTO_TABLE struct table *table = table_new("BUS\tPROTOCOL\t>DEVICES\t>POLLS/S\t>BAUD\t>LOAD");
    for (size_t i = 0; i < site->bus_count; i++)
        add_bus(table, &site->buses[i]);

    printf("%s is valid\n\n", site->path);
    struct error err;
    if (table_print(table, stdout, &err) < 0) {
        log_error("%s", err.text);
        return EXIT_FAILED;
    }
    putchar('\n');

    for (size_t i = 0; i < site->bus_count; i++) {
        double load = bus_load(&site->buses[i]);
        if (load > 1)
            printf("bus %s cannot keep up: it will poll back to back and miss %.0f%% of its polls; "
                   "lengthen `interval`, raise `baud` or split the bus\n",
                   site->buses[i].name, 100 * (1 - 1 / load));
    }
    printf("the log will grow by about %s a year\n",
           size_describe(growth_bytes_per_year(site, SLOW_INTERVAL_MS)).text);
    if (unheard_find(site, &err))
        printf("\nWARNING: %s\n", err.text);
    return EXIT_DONE;
}
