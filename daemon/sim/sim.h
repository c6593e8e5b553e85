/* A whole simulated site. One thread runs it, in the stage's event loop. */
#pragma once

#include "sim/line.h"

struct sim {
    const struct site *site;
    struct stage stage;
    struct line **lines; /* in the order of the site's buses */
    size_t line_count;
    char config_path[PATH_MAX]; /* the file that plumbd should read, once the ports are open */
};

struct sim_options {
    enum value_mode values;
    uint64_t seed;
    bool wire_time;
    const char *record_path; /* may be NULL */
};

/* `site` must outlive it. Opens no port. */
int sim_new(const struct site *site, const struct sim_options *options, struct sim **sim,
            struct error *err);

/* Removes the links that it made. */
void sim_free(struct sim *sim);

DEFINE_CLEANUP(struct sim *, sim_free)

/* Whether any bus has a port that the simulator must leave alone. */
bool sim_names_real_ports(const struct site *site);

/* Opens the configuration's own ports if it may, and if `copy_folder` is NULL. Otherwise opens
 * others, and writes a copy of the configuration that names them, in that folder or a new one. */
int sim_open_ports(struct sim *sim, const char *copy_folder, struct error *err);

int sim_flush_record(const struct sim *sim, struct error *err);

int sim_find_line(const struct sim *sim, const char *name, struct line **line, struct error *err);
int sim_find_sensor(const struct sim *sim, const char *name, struct line **line,
                    struct sensor **sensor, struct error *err);

/* As the configuration's `tcp` key has it. */
struct address_text {
    char text[80];
};

struct address_text sim_tcp_address(const struct line *line);
