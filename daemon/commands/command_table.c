#include "commands/command.h"

#include <pwd.h>
#include <string.h>

#include "base/text.h"

static const struct command *const tables[] = {
    service_commands,
    commission_commands,
    movement_commands,
};

int command_find(const json_t *request, const struct command **command, struct error *err)
{
    const char *name = json_get_text(request, "command");
    if (!name)
        return error_set(err, -EINVAL, "a request is an object such as {\"command\":\"status\"}");

    char shown[SITE_MAX_NAME + 1];
    text_copy(shown, sizeof(shown), name);
    struct suggestion suggestion = {.word = shown};
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
        for (const struct command *candidate = tables[i]; candidate->name; candidate++) {
            if (strcmp(candidate->name, name) == 0) {
                *command = candidate;
                return 0;
            }
            suggestion_offer(&suggestion, candidate->name);
        }
    }
    if (suggestion.best)
        return error_set(err, -EINVAL, "unknown command `%s`; did you mean `%s`?", shown,
                         suggestion.best);
    return error_set(err, -EINVAL, "unknown command `%s`", shown);
}

int command_find_bus(const struct site *site, const json_t *request, const struct bus **bus,
                     struct error *err)
{
    const char *bus_name = json_get_text(request, "bus");
    const char *device_name = json_get_text(request, "device");
    if (!device_name && !bus_name)
        return error_set(err, -EINVAL, "the request needs a \"bus\" or a \"device\", as text");
    if (!device_name)
        return site_find_bus(site, bus_name, bus, err);

    const struct device *device;
    int r = site_find_device(site, device_name, &device, err);
    if (r < 0)
        return r;
    if (bus_name && strcmp(bus_name, device->bus->name) != 0)
        return error_set(err, -EINVAL, "%s is on bus %s, not %s", device->name, device->bus->name,
                         bus_name);
    *bus = device->bus;
    return 0;
}

struct who command_who(uid_t uid, const json_t *request)
{
    struct who who = {""};
    const char *person = json_get_text(request, "operator");
    if (person && *person) {
        text_copy(who.text, SITE_MAX_NAME + 1, person);
        text_append(who.text, sizeof(who.text), " as ");
    }

    struct passwd entry, *found = NULL;
    char strings[4096];
    if (getpwuid_r(uid, &entry, strings, sizeof(strings), &found) == 0 && found)
        text_append(who.text, sizeof(who.text), "%s", found->pw_name);
    else
        text_append(who.text, sizeof(who.text), "uid %u", (unsigned)uid);
    text_make_printable(who.text);
    return who;
}
