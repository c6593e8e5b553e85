/* The `forward` and `heartbeat` sections, and what `notify` shares with them. */
#include "config/read_destinations.h"

#include <string.h>

#include "config/read.h"
#include "config/value.h"

/* Anything but a port after the first colon, and before an @. A password may hold a slash. */
static bool url_has_password(const char *url)
{
    const char *authority = strstr(url, "://");
    if (!authority)
        return false;
    authority += 3;
    const char *colon = authority + strcspn(authority, ":/[");
    if (*colon != ':' || !strchr(colon, '@'))
        return false;
    const char *at = strchr(colon, '@'), *past_port = colon + 1 + strspn(colon + 1, "0123456789");
    return !memchr(colon, '/', (size_t)(at - colon)) || !strchr("/,?", *past_port);
}

/* `password=` or `sslpassword=`, among libpq's keywords or in a URL's query. */
static bool has_password_parameter(const char *text)
{
    for (const char *found = text; (found = strcasestr(found, "password"));) {
        found += strlen("password");
        if (found[strspn(found, " ")] == '=')
            return true;
    }
    return false;
}

static bool refuse_password(struct reader *reader, const struct entry *entry, const char *fix)
{
    if (!url_has_password(entry->value->text) && !has_password_parameter(entry->value->text))
        return false;
    reader_error(reader, entry,
                 "a password does not belong in this file, which others may read; %s", fix);
    return true;
}

void destination_check_url(struct reader *reader, const struct entry *entry, const char *plain,
                           const char *password_fix)
{
    const char *url = entry->value->text;
    if (refuse_password(reader, entry, password_fix))
        return;
    const char *rest = strncasecmp(url, plain, strlen(plain)) == 0 ? url + strlen(plain) : "";
    rest += *rest == 's' || *rest == 'S';
    if (strncmp(rest, "://", 3) != 0 || strcspn(rest + 3, "/:?#") == 0)
        reader_error(reader, entry,
                     "this is not a URL of the right kind; write %ss://HOST, or "
                     "%s://HOST",
                     plain, plain);
    else if (strchr(rest, ' '))
        reader_error(reader, entry, "a URL cannot hold a space; write it as %%20");
}

void destination_check_name(const struct section *section, const struct entry *entry)
{
    const struct destination *destination = section->object;
    section_claim_name(section, entry, "destination", destination->name);
    if (strcmp(destination->name, "heartbeat") == 0)
        reader_error(section->reader, entry,
                     "heartbeat is reserved for the `heartbeat` section; rename this one");
}

void destination_advise_on_tls(const struct section *section, const struct entry *entry)
{
    const struct destination *destination = section->object;
    if (!destination->tls_verify)
        reader_advise(section->reader, entry,
                      "anyone on the way can now pose as this server; to trust a private "
                      "certificate, give it as ca_file instead");
}

bool destination_open(struct section *section, struct destination *destination)
{
    *destination = (struct destination){
        .name = "",
        .tls_verify = true,
        .levels = {[LEVEL_AMBER] = true, [LEVEL_RED] = true},
    };
    if (!section_open(section))
        return false;
    section_read(section, WORDS("name", "username", "password_file", "ca_file", "tls_verify"));
    return true;
}

void destination_require_username(const struct section *section,
                                  const struct destination *destination)
{
    if (destination->password_file && destination->address && !strchr(destination->address, '@'))
        section_require(section, "username", "say whose password is in password_file");
}

static void check_postgres(const struct section *section, const struct entry *entry)
{
    refuse_password(section->reader, entry, USE_PASSWORD_FILE);
}

static void check_mqtt(const struct section *section, const struct entry *entry)
{
    destination_check_url(section->reader, entry, "mqtt", USE_PASSWORD_FILE);
}

static void check_topic(const struct section *section, const struct entry *entry)
{
    const char *topic = entry->value->text;
    if (strpbrk(topic, "+#") || *topic == '$' || !*basename(topic))
        reader_error(section->reader, entry,
                     "a topic cannot hold + or #, start with $ or end with /; write one such as "
                     "monitoring/bridges");
}

static const char *needs_mqtt(const struct section *section)
{
    const struct destination *destination = section->object;
    return destination->kind == DESTINATION_MQTT ? NULL : "this is for mqtt";
}

static const struct key forward_keys[] = {
    {"name", KEY_NAME(struct destination, name), .required = GIVE_A_NAME,
     .check = destination_check_name},
    {"postgres", KEY_TEXT(struct destination, address), .check = check_postgres},
    {"mqtt", KEY_TEXT(struct destination, address), .check = check_mqtt},
    {"username", KEY_TEXT(struct destination, username)},
    {"password_file", KEY_TEXT(struct destination, password_file)},
    {"ca_file", KEY_PATH(struct destination, ca_file)},
    {"tls_verify", KEY_FLAG(struct destination, tls_verify), .check = destination_advise_on_tls},
    {"topic", KEY_TEXT(struct destination, topic), .refusal = needs_mqtt, .check = check_topic},
    {0},
};

const struct key_table forward_table = {.what = "an entry of forward", .keys = forward_keys};

static void read_forward_item(struct reader *reader, const struct entry *entry,
                              struct destination *destination)
{
    struct section section = SECTION(reader, entry, forward_table, destination);
    if (!destination_open(&section, destination))
        return;
    int kind = section_choose(
        &section, WORDS([DESTINATION_POSTGRES] = "postgres", [DESTINATION_MQTT] = "mqtt"));
    if (kind < 0)
        return;
    destination->kind = (enum destination_kind)kind;
    if (kind == DESTINATION_MQTT)
        destination->topic = "plumbd";
    section_read_rest(&section);
    if (kind == DESTINATION_MQTT)
        destination_require_username(&section, destination);
}

const struct destination *destination_read_list(
    struct reader *reader, const struct entry *entry, size_t *count,
    void (*read_item)(struct reader *, const struct entry *, struct destination *))
{
    struct destination *list = value_list(reader, entry, SITE_MAX_DESTINATIONS, sizeof(*list));
    for (const struct entry *item = list ? entry->value->first : NULL; item; item = item->next)
        read_item(reader, item, &list[(*count)++]);
    return list;
}

void read_forward(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    site->forward =
        destination_read_list(section->reader, entry, &site->forward_count, read_forward_item);
    if (site->forward_count > 0 && !section_get(section, "site"))
        reader_advise(
            section->reader, entry,
            "plumb-forward sends no rows until the site has a name of its own; add `site:`");
}

static void check_heartbeat_url(const struct section *section, const struct entry *entry)
{
    destination_check_url(section->reader, entry, "http", "put the whole URL in a `url_file`");
}

static const struct key heartbeat_keys[] = {
    {"url", KEY_TEXT(struct heartbeat, url), .check = check_heartbeat_url},
    {"url_file", KEY_TEXT(struct heartbeat, url_file)},
    {"every", KEY_DURATION(struct heartbeat, every_ms, MIN_PERIOD_MS, MS_PER_YEAR)},
    {"ca_file", KEY_PATH(struct heartbeat, ca_file)},
    {0},
};

static const struct key_table heartbeat_table = {.what = "the heartbeat", .keys = heartbeat_keys};

void read_heartbeat(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    struct section heartbeat = SECTION(section->reader, entry, heartbeat_table, &site->heartbeat);
    if (!entry || node_is_null(entry->value) || !section_open(&heartbeat))
        return;
    site->heartbeat = (struct heartbeat){.url = "", .every_ms = 5 * MS_PER_MIN};
    section_choose(&heartbeat, WORDS("url", "url_file"));
    section_read(&heartbeat, WORDS("url", "url_file", "ca_file"));
    section_read_rest(&heartbeat);
}
