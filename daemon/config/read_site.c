/* The top level of the file, and `retention`. */
#include <limits.h>
#include <string.h>
#include <sys/un.h>

#include "base/text.h"
#include "base/timetext.h"
#include "config/read.h"
#include "config/value.h"

#define DEFAULT_DATABASE "/var/lib/plumbd/log.db"
#define DEFAULT_SOCKET "/run/plumbd/control.sock"
#define KB INT64_C(1000)
#define MB (1000 * KB)
#define GB (1000 * MB)

static void advise_on_short_retention(const struct section *section, const struct entry *entry)
{
    const struct retention *retention = section->object;
    if (retention->readings_ms < MS_PER_DAY)
        reader_advise(section->reader, entry,
                      "readings will be deleted after only %s; for months, give days, as in 180d",
                      duration_describe(retention->readings_ms).text);
}

static const struct key retention_keys[] = {
    {"readings", KEY_DURATION(struct retention, readings_ms, MS_PER_S, 1000 * MS_PER_YEAR),
     .check = advise_on_short_retention},
    {"min_free", KEY_SIZE(struct retention, min_free_bytes, 0, 1000000 * GB)},
    {0},
};

static const struct key_table retention_table = {
    .what = "retention", .noun = "retention", .keys = retention_keys};

static void read_retention(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    struct section retention = SECTION(section->reader, entry, retention_table, &site->retention);
    if (entry && section_open(&retention))
        section_read_rest(&retention);
}

static void note_name_given(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    (void)entry;
    site->name_given = true;
}

static void read_file_path(struct reader *reader, const struct entry *entry, const char **path)
{
    if (value_path(reader, entry, path) && !*basename(*path))
        reader_error(reader, entry, "%s names a folder; add the file's name", *path);
}

static void read_database(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    read_file_path(section->reader, entry, &site->database);
}

static void read_socket(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct site *site = section->object;
    const size_t longest = sizeof((struct sockaddr_un){0}.sun_path) - 1;
    read_file_path(reader, entry, &site->socket);
    if (entry && strlen(site->socket) > longest)
        reader_error(reader, entry,
                     "%s has %zu bytes, and a socket's path may have %zu; choose a shorter one",
                     site->socket, strlen(site->socket), longest);
    else if (entry && strcmp(site->socket, site->database) == 0)
        reader_error(reader, entry, "this is the database's path too; choose another");
}

/* A key comes after those that it inherits from or refers to. */
static const struct key site_keys[] = {
    {"site", KEY_NAME(struct site, name), .check = note_name_given, .reload = RELOAD_IN_PLACE,
     .unrecorded = true},
    {"database", KEY_PATH(struct site, database), .read = read_database},
    {"socket", KEY_PATH(struct site, socket), .read = read_socket},
    {"interval", KEY_DURATION(struct site, interval_ms, MIN_INTERVAL_MS, MAX_INTERVAL_MS),
     .reload = RELOAD_INDIRECT},
    {"commit_interval", KEY_DURATION(struct site, commit_interval_ms, MIN_INTERVAL_MS, MS_PER_HOUR),
     .reload = RELOAD_IN_PLACE},
    {"blind_after", KEY_DURATION(struct site, blind_after_ms, MIN_INTERVAL_MS, MS_PER_YEAR),
     .reload = RELOAD_IN_PLACE},
    {"queue_size", KEY_SIZE(struct site, queue_bytes, 64 * KB, GB)},
    /* A model is recorded through the devices that have it. */
    {"models", .read = read_models, .reload = RELOAD_INDIRECT, .unrecorded = true},
    /* A reload compares each bus by itself, with bus_polls_alike(). */
    {"buses", KEY_LIST(struct site, buses, bus_count, bus_table), .read = read_buses,
     .reload = RELOAD_IN_PLACE},
    {"chains", KEY_LIST(struct site, chains, chain_count, chain_table), .read = read_chains,
     .reload = RELOAD_IN_PLACE},
    {"alarms", KEY_LIST(struct site, alarms, alarm_count, alarm_table), .read = read_alarms,
     .reload = RELOAD_IN_PLACE},
    {"retention", KEY_SECTION(struct site, retention, retention_table), .read = read_retention,
     .reload = RELOAD_IN_PLACE},
    {"forward", KEY_LIST(struct site, forward, forward_count, forward_table), .read = read_forward,
     .reload = RELOAD_IN_PLACE, .unrecorded = true},
    {"notify", KEY_LIST(struct site, notify, notify_count, notify_table), .read = read_notify,
     .reload = RELOAD_IN_PLACE, .unrecorded = true},
    {"heartbeat", .read = read_heartbeat, .reload = RELOAD_IN_PLACE, .unrecorded = true},
    {"forward_state", KEY_PATH(struct site, forward_state), .reload = RELOAD_IN_PLACE},
    {0},
};

const struct key_table site_table = {.what = "the topology", .noun = "site", .keys = site_keys};

static const char *const path_keys[] = {"site", "forward_state", "database", "socket", NULL};

void read_site_defaults(struct reader *reader)
{
    char host[HOST_NAME_MAX + 1] = "";
    if (gethostname(host, sizeof(host) - 1) < 0 || !host[0])
        text_copy(host, sizeof(host), "localhost");
    text_make_printable(host);
    reader->site->name = arena_text(reader->kept, host, strlen(host));
    reader->site->database = DEFAULT_DATABASE;
    reader->site->socket = DEFAULT_SOCKET;
    reader->site->commit_interval_ms = DEFAULT_COMMIT_INTERVAL_MS;
    reader->site->queue_bytes = 16 * MB;
    reader->site->interval_ms = 10 * MS_PER_S;
}

void read_site(struct reader *reader, const struct entry *root)
{
    struct section section = SECTION(reader, root, site_table, reader->site);
    if (!section_open(&section))
        return;
    section_read(&section, path_keys);
    section_read(&section, WORDS("interval", "commit_interval", "queue_size", "retention"));
    section_read_rest(&section);
}

void read_site_paths(struct reader *reader, const struct entry *root)
{
    struct section section = SECTION(reader, root, site_table, reader->site);
    section_read(&section, path_keys);
}
