/* The `notify` section. */
#include <string.h>

#include "config/read.h"
#include "config/read_destinations.h"
#include "config/value.h"
#include "model/body_field.h"

#define MAX_RECIPIENTS 32
#define MAX_COMMAND_WORDS 64
#define DEFAULT_TIMEOUT_MS (30 * MS_PER_S)
#define MAX_TIMEOUT_MS (10 * MS_PER_MIN)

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
    destination_check_url(section->reader, entry, "smtp", USE_PASSWORD_FILE);
}

static void check_webhook(const struct section *section, const struct entry *entry)
{
    destination_check_url(section->reader, entry, "http",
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

static const char *needs_server(const struct section *section)
{
    return section_get(section, "command") ? "this is not for a command" : NULL;
}

static const char *needs_command(const struct section *section)
{
    return section_get(section, "command") ? NULL : "this is for a command";
}

static void check_content_type(const struct section *section, const struct entry *entry)
{
    struct destination *destination = section->object;
    struct error err;
    if (body_format_parse(destination->content_type, &destination->body_format, &err) < 0) {
        reader_error(section->reader, entry, "%s", err.text);
        destination->body_format = BODY_TEXT; /* so that the body is not blamed too */
    }
}

static void read_body(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct destination *destination = section->object;
    struct error err;
    if (entry &&
        (entry->value->kind != NODE_TEXT || node_is_null(entry->value) || !entry->value->text[0])) {
        reader_error(reader, entry,
                     "this takes text; write it in single quotes, or below `body: |`");
        return;
    }
    if (entry) {
        destination->body =
            arena_text(reader->kept, entry->value->text, strlen(entry->value->text));
        if (body_template_check(destination->body, destination->body_format, &err) < 0) {
            reader_error(reader, entry, "%s", err.text);
            return;
        }
    }
    if (entry && body_template_uses(destination->body, BODY_SECRET))
        section_require(section, "secret_file", "name the file that holds the body's {{secret}}");
    else if (!section_misspells(section, "body"))
        section_refuse(section, WORDS("secret_file"), "no `body` has {{secret}} in it");
}

static void read_command(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct destination *destination = section->object;
    const struct entry *list = as_list(reader, entry);
    if (!value_list(reader, list, MAX_COMMAND_WORDS, 0))
        return;
    const char **words = arena_alloc(reader->kept, list->value->count + 1, sizeof(*words));
    if (!words)
        return;
    size_t count = 0;
    for (const struct entry *item = list->value->first; item; item = item->next) {
        const struct node *word = item->value;
        if (word->kind == NODE_TEXT && !word->plain && !word->text[0])
            words[count] = "";
        else if (!value_text(reader, item, &words[count]))
            return;
        count++;
    }
    if (count == 0 || words[0][0] != '/' || (list != entry && strchr(words[0], ' '))) {
        reader_error(reader, entry,
                     "no shell runs this; list the program's absolute path and then each argument, "
                     "as in [/usr/local/bin/siren, --long]");
        return;
    }
    destination->command = words;
    destination->address = words[0];
    if (access(words[0], F_OK) < 0 && errno == ENOENT)
        reader_advise(reader, entry, "%s does not exist on this machine; install it", words[0]);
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
    {"name", KEY_NAME(struct destination, name), .required = GIVE_A_NAME,
     .check = destination_check_name},
    {"webhook", KEY_TEXT(struct destination, address), .check = check_webhook},
    {"webhook_file", KEY_TEXT(struct destination, address_file)},
    {"smtp", KEY_TEXT(struct destination, address), .check = check_smtp},
    {"command", .read = read_command},
    {"from", KEY_TEXT(struct destination, from), .refusal = needs_smtp,
     .required = "give the sender's address", .check = check_mailbox},
    {"to", .refusal = needs_smtp, .required = "say who is told", .read = read_recipients},
    {"username", KEY_TEXT(struct destination, username), .refusal = needs_server},
    {"password_file", KEY_TEXT(struct destination, password_file), .refusal = needs_server},
    {"token_file", KEY_TEXT(struct destination, token_file), .refusal = needs_webhook},
    {"ca_file", KEY_PATH(struct destination, ca_file), .refusal = needs_server},
    {"tls_verify", KEY_FLAG(struct destination, tls_verify), .refusal = needs_server,
     .check = destination_advise_on_tls},
    {"content_type", KEY_TEXT(struct destination, content_type), .refusal = needs_webhook,
     .check = check_content_type},
    {"body", .refusal = needs_webhook, .read = read_body},
    {"secret_file", KEY_TEXT(struct destination, secret_file), .refusal = needs_webhook},
    {"timeout", KEY_DURATION(struct destination, timeout_ms, MIN_PERIOD_MS, MAX_TIMEOUT_MS),
     .refusal = needs_command},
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
    if (!destination_open(&section, destination))
        return;
    destination->faults = true;
    static const enum destination_kind kinds[] = {DESTINATION_SMTP, DESTINATION_WEBHOOK,
                                                  DESTINATION_WEBHOOK, DESTINATION_COMMAND};
    int choice = section_choose(&section, WORDS("smtp", "webhook", "webhook_file", "command"));
    if (choice < 0) {
        /* Only these mean the same for every kind. */
        section_read(&section, WORDS("levels", "faults", "repeat"));
        return;
    }
    destination->kind = kinds[choice];
    if (destination->kind == DESTINATION_WEBHOOK)
        destination->content_type = "application/json";
    if (destination->kind == DESTINATION_COMMAND)
        destination->timeout_ms = DEFAULT_TIMEOUT_MS;
    section_read(&section, WORDS("smtp", "webhook", "webhook_file", "token_file", "from", "to"));
    if (destination->token_file)
        section_refuse(&section, WORDS("password_file"), "a webhook has a token or a password");
    destination_require_username(&section, destination);
    section_read_rest(&section);
}

void read_notify(const struct section *section, const struct entry *entry)
{
    struct site *site = section->object;
    site->notify =
        destination_read_list(section->reader, entry, &site->notify_count, read_notify_item);
}
