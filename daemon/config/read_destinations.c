/* The `forward`, `notify` and `heartbeat` sections. No message here quotes an address, which may
 * hold a secret. */
#include <string.h>

#include "config/read.h"
#include "config/value.h"

#define MIN_PERIOD_MS 100
#define MAX_RECIPIENTS 32

static const char *const forward_keys[] = {
    "name", "postgres", "mqtt", "username", "password_file", "ca_file", "tls_verify", "topic", NULL,
};

static const char *const notify_keys[] = {
    "name",          "webhook",    "webhook_file", "smtp",       "from",   "to",     "username",
    "password_file", "token_file", "ca_file",      "tls_verify", "levels", "repeat", NULL,
};

static const char *const heartbeat_keys[] = {"url", "url_file", "every", "ca_file", NULL};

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

static bool read_address(struct reader *reader, const struct entry *entry, const char *fix,
                         const char **address)
{
    if (!value_text(reader, entry, address))
        return false;
    if (!url_has_password(*address) && !has_password_parameter(*address))
        return true;
    reader_error(reader, entry,
                 "a password does not belong in this file, which others may read; %s", fix);
    return false;
}

/* The scheme is `plain`, or that with an s. */
static void read_url(struct reader *reader, const struct entry *entry, const char *plain,
                     const char *password_fix, const char **url)
{
    if (!read_address(reader, entry, password_fix, url))
        return;
    const char *rest = strncasecmp(*url, plain, strlen(plain)) == 0 ? *url + strlen(plain) : "";
    rest += *rest == 's' || *rest == 'S';
    if (strncmp(rest, "://", 3) != 0 || strcspn(rest + 3, "/:?#") == 0)
        reader_error(reader, entry,
                     "this is not a URL of the right kind; write %ss://HOST, or "
                     "%s://HOST",
                     plain, plain);
    else if (strchr(rest, ' '))
        reader_error(reader, entry, "a URL cannot hold a space; write it as %%20");
}

#define USE_PASSWORD_FILE "remove it, and use `username` and `password_file`"

static bool open_destination(const struct section *section, struct destination *destination)
{
    struct reader *reader = section->reader;
    *destination = (struct destination){
        .name = "",
        .tls_verify = true,
        .levels = {[LEVEL_AMBER] = true, [LEVEL_RED] = true},
    };
    if (!section_open(section))
        return false;
    destination->name = section_name(section, "destination");
    if (strcmp(destination->name, "heartbeat") == 0)
        reader_error(reader, section_get(section, "name"),
                     "heartbeat is reserved for the `heartbeat` section; rename this one");
    value_text(reader, section_get(section, "username"), &destination->username);
    value_text(reader, section_get(section, "password_file"), &destination->password_file);
    value_path(reader, section_get(section, "ca_file"), &destination->ca_file);

    const struct entry *verify = section_get(section, "tls_verify");
    if (value_flag(reader, verify, &destination->tls_verify) && !destination->tls_verify)
        reader_advise(reader, verify,
                      "anyone on the way can now pose as this server; to trust a private "
                      "certificate, give it as ca_file instead");
    return true;
}

static void require_username(const struct section *section, const struct destination *destination)
{
    if (destination->password_file && destination->address && !strchr(destination->address, '@'))
        section_require(section, "username", "say whose password is in password_file");
}

static void read_topic(struct reader *reader, const struct entry *entry, const char **topic)
{
    *topic = "plumbd";
    if (value_text(reader, entry, topic) &&
        (strpbrk(*topic, "+#") || **topic == '$' || !*basename(*topic)))
        reader_error(reader, entry,
                     "a topic cannot hold + or #, start with $ or end with /; write one such as "
                     "monitoring/bridges");
}

static void read_forward_item(struct reader *reader, const struct entry *entry,
                              struct destination *destination)
{
    struct section section = {reader, entry, "an entry of forward", forward_keys};
    if (!open_destination(&section, destination))
        return;
    int kind = section_choose(&section, WORDS("postgres", "mqtt"));
    if (kind == 0) {
        destination->kind = DESTINATION_POSTGRES;
        read_address(reader, section_get(&section, "postgres"), USE_PASSWORD_FILE,
                     &destination->address);
        section_refuse(&section, WORDS("topic"), "this is for mqtt");
    } else if (kind == 1) {
        destination->kind = DESTINATION_MQTT;
        read_url(reader, section_get(&section, "mqtt"), "mqtt", USE_PASSWORD_FILE,
                 &destination->address);
        read_topic(reader, section_get(&section, "topic"), &destination->topic);
        require_username(&section, destination);
    }
}

static void read_mailbox(struct reader *reader, const struct entry *entry, const char **mailbox)
{
    if (!value_text(reader, entry, mailbox))
        return;
    const char *at = strchr(*mailbox, '@');
    if (!at || at == *mailbox || !at[1] || strchr(at + 1, '@') || strpbrk(*mailbox, " <>,;\"()"))
        reader_error(reader, entry,
                     "%s is not one plain mail address; write duty@example.org, and several "
                     "recipients as a list",
                     *mailbox);
}

/* Lets a list of one be written without its brackets. */
static const struct entry *as_list(struct reader *reader, const struct entry *entry)
{
    if (!entry || entry->value->kind != NODE_TEXT || node_is_null(entry->value))
        return entry;
    struct entry *entries = arena_alloc(&reader->scratch, 2, sizeof(*entries));
    struct node *list = arena_alloc(&reader->scratch, 1, sizeof(*list));
    if (!entries || !list)
        return NULL;
    *list = (struct node){.kind = NODE_LIST, .text = "", .first = &entries[1], .count = 1};
    entries[0] = (struct entry){entry->key, entry->line, list, NULL};
    entries[1] = (struct entry){entry->key, entry->line, entry->value, NULL};
    return entries;
}

static void read_mail(const struct section *section, struct destination *destination)
{
    struct reader *reader = section->reader;
    destination->kind = DESTINATION_SMTP;
    read_url(reader, section_get(section, "smtp"), "smtp", USE_PASSWORD_FILE,
             &destination->address);
    section_refuse(section, WORDS("token_file"), "this is for a webhook");
    read_mailbox(reader, section_require(section, "from", "give the sender's address"),
                 &destination->from);

    const struct entry *list = as_list(reader, section_require(section, "to", "say who is told"));
    const char **to = value_list(reader, list, MAX_RECIPIENTS, sizeof(*to));
    if (!to)
        return;
    if (list->value->count == 0)
        reader_error(reader, list, "no one would be told; add an address");
    destination->to = to;
    for (const struct entry *item = list->value->first; item; item = item->next)
        read_mailbox(reader, item, &to[destination->to_count++]);
}

static void read_webhook(const struct section *section, struct destination *destination)
{
    struct reader *reader = section->reader;
    destination->kind = DESTINATION_WEBHOOK;
    read_url(reader, section_get(section, "webhook"), "http",
             USE_PASSWORD_FILE ", or put the whole URL in a `webhook_file`", &destination->address);
    value_text(reader, section_get(section, "webhook_file"), &destination->address_file);
    value_text(reader, section_get(section, "token_file"), &destination->token_file);
    section_refuse(section, WORDS("from", "to"), "this is for smtp");
    if (destination->token_file)
        section_refuse(section, WORDS("password_file"), "a webhook has a token or a password");
}

static void read_levels(struct reader *reader, const struct entry *entry, bool *levels)
{
    const struct entry *list = as_list(reader, entry);
    if (!value_list(reader, list, LEVEL_RED + 1, 0))
        return;
    if (list->value->count == 0)
        reader_error(reader, list, "nothing would be sent; list amber, red or both");
    levels[LEVEL_AMBER] = levels[LEVEL_RED] = false;
    for (const struct entry *item = list->value->first; item; item = item->next) {
        int level;
        if (value_word(reader, item, alarm_level_names + LEVEL_AMBER, &level))
            levels[LEVEL_AMBER + level] = true;
    }
}

static void read_notify_item(struct reader *reader, const struct entry *entry,
                             struct destination *destination)
{
    struct section section = {reader, entry, "an entry of notify", notify_keys};
    if (!open_destination(&section, destination))
        return;
    int kind = section_choose(&section, WORDS("smtp", "webhook", "webhook_file"));
    if (kind == 0)
        read_mail(&section, destination);
    else if (kind > 0)
        read_webhook(&section, destination);
    require_username(&section, destination);
    read_levels(reader, section_get(&section, "levels"), destination->levels);
    value_duration(reader, section_get(&section, "repeat"), MIN_PERIOD_MS, MS_PER_YEAR,
                   &destination->repeat_ms);
}

static const struct destination *
read_list(struct reader *reader, const struct entry *entry, size_t *count,
          void (*read_item)(struct reader *, const struct entry *, struct destination *))
{
    struct destination *list = value_list(reader, entry, SITE_MAX_DESTINATIONS, sizeof(*list));
    for (const struct entry *item = list ? entry->value->first : NULL; item; item = item->next)
        read_item(reader, item, &list[(*count)++]);
    return list;
}

void read_forward(struct reader *reader, const struct entry *entry)
{
    reader->site->forward =
        read_list(reader, entry, &reader->site->forward_count, read_forward_item);
}

void read_notify(struct reader *reader, const struct entry *entry)
{
    reader->site->notify = read_list(reader, entry, &reader->site->notify_count, read_notify_item);
}

void read_heartbeat(struct reader *reader, const struct entry *entry)
{
    struct section section = {reader, entry, "the heartbeat", heartbeat_keys};
    struct heartbeat *heartbeat = &reader->site->heartbeat;
    if (!entry || node_is_null(entry->value) || !section_open(&section))
        return;
    heartbeat->every_ms = 5 * MS_PER_MIN;
    heartbeat->url = "";
    section_choose(&section, WORDS("url", "url_file"));
    read_url(reader, section_get(&section, "url"), "http", "put the whole URL in a `url_file`",
             &heartbeat->url);
    value_text(reader, section_get(&section, "url_file"), &heartbeat->url_file);
    value_path(reader, section_get(&section, "ca_file"), &heartbeat->ca_file);
    value_duration(reader, section_get(&section, "every"), MIN_PERIOD_MS, MS_PER_YEAR,
                   &heartbeat->every_ms);
}
