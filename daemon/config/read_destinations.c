/* The `forward`, `notify` and `heartbeat` sections. No message here quotes an address, which may
 * hold a secret. */
#include <string.h>

#include "config/read.h"
#include "config/value.h"

#define MIN_PERIOD_MS 100
#define MAX_RECIPIENTS 32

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

/* The scheme is `plain`, or that with an s. */
static void check_url(struct reader *reader, const struct entry *entry, const char *plain,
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

#define USE_PASSWORD_FILE "remove it, and use `username` and `password_file`"

static void check_name(const struct section *section, const struct entry *entry)
{
    const struct destination *destination = section->object;
    section_claim_name(section, entry, "destination", destination->name);
    if (strcmp(destination->name, "heartbeat") == 0)
        reader_error(section->reader, entry,
                     "heartbeat is reserved for the `heartbeat` section; rename this one");
}

static void advise_on_tls(const struct section *section, const struct entry *entry)
{
    const struct destination *destination = section->object;
    if (!destination->tls_verify)
        reader_advise(section->reader, entry,
                      "anyone on the way can now pose as this server; to trust a private "
                      "certificate, give it as ca_file instead");
}

/* Also reads the keys that every kind of destination has. */
static bool open_destination(struct section *section, struct destination *destination)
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

static void require_username(const struct section *section, const struct destination *destination)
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
    check_url(section->reader, entry, "mqtt", USE_PASSWORD_FILE);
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
    {"name", KEY_NAME(struct destination, name), .required = GIVE_A_NAME, .check = check_name},
    {"postgres", KEY_TEXT(struct destination, address), .check = check_postgres},
    {"mqtt", KEY_TEXT(struct destination, address), .check = check_mqtt},
    {"username", KEY_TEXT(struct destination, username)},
    {"password_file", KEY_TEXT(struct destination, password_file)},
    {"ca_file", KEY_PATH(struct destination, ca_file)},
    {"tls_verify", KEY_FLAG(struct destination, tls_verify), .check = advise_on_tls},
    {"topic", KEY_TEXT(struct destination, topic), .refusal = needs_mqtt, .check = check_topic},
    {0},
};

const struct key_table forward_table = {.what = "an entry of forward", .keys = forward_keys};

static void read_forward_item(struct reader *reader, const struct entry *entry,
                              struct destination *destination)
{
    struct section section = SECTION(reader, entry, forward_table, destination);
    if (!open_destination(&section, destination))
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
        require_username(&section, destination);
}

static void check_mailbox(const struct section *section, const struct entry *entry)
{
    const char *mailbox = entry->value->text, *at = strchr(mailbox, '@');
    if (!at || at == mailbox || !at[1] || strchr(at + 1, '@') || strpbrk(mailbox, " <>,;\"()"))
        reader_error(section->reader, entry,
                     "%s is not one plain mail address; write duty@example.org, and several "
                     "recipients as a list",
                     mailbox);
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

static void read_recipients(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct destination *destination = section->object;
    const struct entry *list = as_list(reader, entry);
    const char **to = value_list(reader, list, MAX_RECIPIENTS, sizeof(*to));
    if (!to)
        return;
    if (list->value->count == 0)
        reader_error(reader, list, "no one would be told; add an address");
    destination->to = to;
    for (const struct entry *item = list->value->first; item; item = item->next)
        if (value_text(reader, item, &to[destination->to_count++]))
            check_mailbox(section, item);
}

static void check_smtp(const struct section *section, const struct entry *entry)
{
    check_url(section->reader, entry, "smtp", USE_PASSWORD_FILE);
}

static void check_webhook(const struct section *section, const struct entry *entry)
{
    check_url(section->reader, entry, "http",
              USE_PASSWORD_FILE ", or put the whole URL in a `webhook_file`");
}

static const char *needs_smtp(const struct section *section)
{
    const struct destination *destination = section->object;
    return destination->kind == DESTINATION_SMTP ? NULL : "this is for smtp";
}

static const char *needs_webhook(const struct section *section)
{
    const struct destination *destination = section->object;
    return destination->kind == DESTINATION_WEBHOOK ? NULL : "this is for a webhook";
}

static void read_levels(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct destination *destination = section->object;
    bool *levels = destination->levels;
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

static const struct key notify_keys[] = {
    {"name", KEY_NAME(struct destination, name), .required = GIVE_A_NAME, .check = check_name},
    {"webhook", KEY_TEXT(struct destination, address), .check = check_webhook},
    {"webhook_file", KEY_TEXT(struct destination, address_file)},
    {"smtp", KEY_TEXT(struct destination, address), .check = check_smtp},
    {"from", KEY_TEXT(struct destination, from), .refusal = needs_smtp,
     .required = "give the sender's address", .check = check_mailbox},
    {"to", .refusal = needs_smtp, .required = "say who is told", .read = read_recipients},
    {"username", KEY_TEXT(struct destination, username)},
    {"password_file", KEY_TEXT(struct destination, password_file)},
    {"token_file", KEY_TEXT(struct destination, token_file), .refusal = needs_webhook},
    {"ca_file", KEY_PATH(struct destination, ca_file)},
    {"tls_verify", KEY_FLAG(struct destination, tls_verify), .check = advise_on_tls},
    {"levels", .read = read_levels},
    {"faults", KEY_FLAG(struct destination, faults)},
    {"repeat", KEY_DURATION(struct destination, repeat_ms, MIN_PERIOD_MS, MS_PER_YEAR)},
    {0},
};

const struct key_table notify_table = {.what = "an entry of notify", .keys = notify_keys};

static void read_notify_item(struct reader *reader, const struct entry *entry,
                             struct destination *destination)
{
    struct section section = SECTION(reader, entry, notify_table, destination);
    if (!open_destination(&section, destination))
        return;
    destination->faults = true;
    int choice = section_choose(&section, WORDS("smtp", "webhook", "webhook_file"));
    if (choice < 0) {
        /* Only these mean the same for every kind. */
        section_read(&section, WORDS("levels", "faults", "repeat"));
        return;
    }
    destination->kind = choice == 0 ? DESTINATION_SMTP : DESTINATION_WEBHOOK;
    section_read(&section, WORDS("smtp", "webhook", "webhook_file", "token_file", "from", "to"));
    if (destination->token_file)
        section_refuse(&section, WORDS("password_file"), "a webhook has a token or a password");
    require_username(&section, destination);
    section_read_rest(&section);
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

void read_forward(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    site->forward = read_list(section->reader, entry, &site->forward_count, read_forward_item);
    if (site->forward_count > 0 && !section_get(section, "site"))
        reader_advise(
            section->reader, entry,
            "plumb-forward sends no rows until the site has a name of its own; add `site:`");
}

void read_notify(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    site->notify = read_list(section->reader, entry, &site->notify_count, read_notify_item);
}

static void check_heartbeat_url(const struct section *section, const struct entry *entry)
{
    check_url(section->reader, entry, "http", "put the whole URL in a `url_file`");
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
