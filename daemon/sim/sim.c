#include "sim/sim.h"

#include <arpa/inet.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "sim/config_copy.h"

#define LOOPBACK "127.0.0.1"

static int build(struct sim *sim, const struct sim_options *options, struct error *err)
{
    struct stage *stage = &sim->stage;

    int r = sd_event_new(&stage->event);
    if (r < 0)
        return error_errno(err, r, "cannot make an event loop");
    r = responder_new(&stage->responder, err);
    if (r < 0)
        return r;
    if (options->record_path && !(stage->record = fopen(options->record_path, "we")))
        return error_errno(err, -errno, "cannot write %s", options->record_path);

    sim->lines = calloc(sim->site->bus_count, sizeof(struct line *));
    if (!sim->lines)
        return error_no_memory(err);
    for (; sim->line_count < sim->site->bus_count; sim->line_count++) {
        r = line_new(stage, &sim->site->buses[sim->line_count], &sim->lines[sim->line_count], err);
        if (r < 0)
            return r;
    }
    stage->world.tag_stride = stage->world.tag_count;
    return 0;
}

int sim_new(const struct site *site, const struct sim_options *options, struct sim **sim,
            struct error *err)
{
    CLEANUP(sim_free_cleanup) struct sim *made = malloc(sizeof(*made));

    if (!made)
        return error_no_memory(err);
    *made = (struct sim){
        .site = site,
        .stage.world = {.mode = options->values, .seed = options->seed},
        .stage.wire_time = options->wire_time,
    };

    const int r = build(made, options, err);
    if (r < 0)
        return r;
    *sim = TAKE(made);
    return 0;
}

void sim_free(struct sim *sim)
{
    faults_clear(&sim->stage.faults, FAULT_KINDS, NULL, NULL);
    for (size_t i = 0; i < sim->line_count; i++)
        line_free(sim->lines[i]);
    free(sim->lines);
    fclose_cleanup(&sim->stage.record);
    responder_free(sim->stage.responder);
    sd_event_unref(sim->stage.event);
    free(sim);
}

/* The host as a loopback address, or NULL if it is anything else. No name is ever looked up. */
static const char *loopback_of(const char *host)
{
    struct in_addr v4;
    struct in6_addr v6;

    if (strcasecmp(host, "localhost") == 0)
        return LOOPBACK;
    if (inet_pton(AF_INET, host, &v4) == 1)
        return ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET ? host : NULL;
    return inet_pton(AF_INET6, host, &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6) ? host : NULL;
}

bool sim_names_real_ports(const struct site *site)
{
    for (const struct bus *bus = site->buses; bus < site->buses + site->bus_count; bus++)
        if (bus->serial ? !pty_may_link(bus->serial) : !loopback_of(bus->host))
            return true;
    return false;
}

static int make_folder(const char *wanted, char folder[PATH_MAX], struct error *err)
{
    char pattern[PATH_MAX];

    if (!wanted) {
        snprintf(pattern, sizeof(pattern), "%s/plumbsim-XXXXXX", getenv("TMPDIR") ?: "/tmp");
        wanted = mkdtemp(pattern);
        if (!wanted)
            return error_errno(err, -errno, "cannot make the folder %s", pattern);
    }
    if ((mkdir(wanted, 0777) < 0 && errno != EEXIST) || !realpath(wanted, folder))
        return error_errno(err, -errno, "cannot make the folder %s", wanted);
    return 0;
}

/* Names the line's port: the bus's own, or one that belongs to the copy in `folder`. */
static void choose_port(struct line *line, size_t index, const char *folder)
{
    const struct bus *bus = line->bus;

    if (bus->serial && folder)
        snprintf(line->link_path, sizeof(line->link_path), "%s/tty%zu", folder, index);
    else if (bus->serial)
        text_copy(line->link_path, sizeof(line->link_path), bus->serial);
    else
        text_copy(line->host, sizeof(line->host), folder ? LOOPBACK : loopback_of(bus->host));
    line->tcp_port = folder ? 0 : bus->tcp_port;
}

int sim_open_ports(struct sim *sim, const char *copy_folder, struct error *err)
{
    const bool copying = copy_folder || sim_names_real_ports(sim->site);
    char folder[PATH_MAX];

    int r = copying ? make_folder(copy_folder, folder, err) : 0;
    if (r < 0)
        return r;

    /* All dead links go first: a new pty could take the number that one of them points at. */
    for (size_t i = 0; i < sim->line_count; i++) {
        choose_port(sim->lines[i], i, copying ? folder : NULL);
        pty_remove_dead_link(sim->lines[i]->link_path);
    }
    for (size_t i = 0; i < sim->line_count && r >= 0; i++)
        r = line_plug(sim->lines[i], err);
    if (r < 0)
        return r;

    if (copying)
        return copy_write(sim, folder, sim->config_path, err);
    text_copy(sim->config_path, sizeof(sim->config_path), sim->site->path);
    return 0;
}

int sim_flush_record(const struct sim *sim, struct error *err)
{
    FILE *record = sim->stage.record;

    if (record && (fflush(record) != 0 || ferror(record)))
        return error_errno(err, -errno, "cannot write the record");
    return 0;
}

int sim_find_line(const struct sim *sim, const char *name, struct line **line, struct error *err)
{
    const struct bus *bus;

    const int r = site_find_bus(sim->site, name, &bus, err);
    if (r < 0)
        return r;
    *line = sim->lines[bus - sim->site->buses];
    return 0;
}

int sim_find_sensor(const struct sim *sim, const char *name, struct line **line,
                    struct sensor **sensor, struct error *err)
{
    struct suggestion suggestion = {.word = name};

    for (size_t i = 0; i < sim->line_count; i++) {
        for (struct sensor *each = sim->lines[i]->sensors; each; each = each->next) {
            if (text_equal(each->name, name)) {
                *line = sim->lines[i];
                *sensor = each;
                return 0;
            }
            suggestion_offer(&suggestion, each->name);
        }
    }
    if (suggestion.best)
        return error_set(err, -ENOENT, "there is no device %s; did you mean %s?", name,
                         suggestion.best);
    return error_set(err, -ENOENT, "there is no device %s", name);
}

struct address_text sim_tcp_address(const struct line *line)
{
    struct address_text address;

    if (strchr(line->host, ':'))
        snprintf(address.text, sizeof(address.text), "[%s]:%u", line->host, line->tcp_port);
    else
        snprintf(address.text, sizeof(address.text), "%s:%u", line->host, line->tcp_port);
    return address;
}
