#include "store/tables/edit_events.h"

#include <string.h>

#include "base/member.h"
#include "base/text.h"
#include "store/tables/events.h"

/* Things that a shared event names. */
#define MAX_NAMED 32
/* An event for the journal is held in memory until the commit, so the rest are only stored. */
#define MAX_JOURNALLED 200

struct emission {
    struct db *db;
    size_t count;
};

int edit_events_add(struct edit_events *events, const struct edited *edited, const char *what,
                    const char *values, struct error *err)
{
    char key[EVENT_MAX_DETAIL];

    snprintf(key, sizeof(key), "%s %s", edited->noun, what);
    if (!events->groups)
        events->groups = json_object();
    if (!json_object_get(events->groups, key))
        json_object_set_new_nocheck(events->groups, key,
                                    json_pack("{so so si s[]}", "noun", json_text(edited->noun),
                                              "what", json_text(what), "count", 0, "things"));

    json_t *group = json_object_get(events->groups, key);
    json_t *things = json_object_get(group, "things");
    if (json_integer_set(json_object_get(group, "count"), member_integer(group, "count") + 1) < 0)
        return error_no_memory(err);
    if (json_array_size(things) == MAX_NAMED)
        return 0;

    json_t *thing = json_pack("{so so so}", "name", json_text(edited->name), "device",
                              json_text(edited->device), "values", json_text(values));
    return json_array_append_new(things, thing) < 0 ? error_no_memory(err) : 0;
}

static int emit(struct emission *emission, const char *device, char *detail, struct error *err)
{
    const struct event_sink sink = emission->count++ < MAX_JOURNALLED
                                       ? db_events(emission->db)
                                       : db_events_unjournalled(emission->db);

    text_make_printable(detail);
    return event_emit(sink, (struct event){.kind = EVENT_CONFIGURATION_CHANGED, .device = device},
                      err, "%s", detail);
}

static void append_values(char *detail, size_t size, const char *values)
{
    for (const char *line = values; *line;) {
        const char *end = strchrnul(line, '\n');
        text_append(detail, size, "%s%.*s", line == values ? ", with " : ", ", (int)(end - line),
                    line);
        line = *end ? end + 1 : end;
    }
}

static int emit_one(struct emission *emission, const json_t *group, const json_t *thing,
                    struct error *err)
{
    const char *name = member_text(thing, "name");
    char detail[EVENT_MAX_DETAIL] = "";

    text_append(detail, sizeof(detail), "%s%s%s: %s", member_text(group, "noun"),
                name[0] ? " " : "", name, member_text(group, "what"));
    append_values(detail, sizeof(detail), member_text(thing, "values"));
    return emit(emission, json_get_text(thing, "device"), detail, err);
}

static int emit_shared(struct emission *emission, const json_t *group, struct error *err)
{
    const json_t *things = json_object_get(group, "things");
    const size_t count = (size_t)member_integer(group, "count");
    const char *noun = member_text(group, "noun");
    const char *device = json_get_text(json_array_get(things, 0), "device");
    char detail[EVENT_MAX_DETAIL] = "";

    text_append(detail, sizeof(detail), "%zu %s%s: %s", count, noun,
                noun[strlen(noun) - 1] == 's' ? "es" : "s", member_text(group, "what"));
    for (size_t i = 0; i < json_array_size(things); i++) {
        const json_t *thing = json_array_get(things, i);
        text_append(detail, sizeof(detail), "%s%s", i == 0 ? " (" : ", ",
                    member_text(thing, "name"));
        if (count > MAX_NAMED || !text_equal(device, json_get_text(thing, "device")))
            device = NULL;
    }
    if (count > MAX_NAMED)
        text_append(detail, sizeof(detail), " and %zu more", count - MAX_NAMED);
    text_append(detail, sizeof(detail), ")");
    return emit(emission, device, detail, err);
}

static int emit_group(struct emission *emission, const json_t *group, struct error *err)
{
    const json_t *things = json_object_get(group, "things");
    int r = 0;

    if (json_array_size(things) > EDIT_EVENTS_APART)
        return emit_shared(emission, group, err);
    for (size_t i = 0; r >= 0 && i < json_array_size(things); i++)
        r = emit_one(emission, group, json_array_get(things, i), err);
    return r;
}

int edit_events_emit(const struct edit_events *events, struct db *db, struct error *err)
{
    struct emission emission = {.db = db};
    const char *key;
    const json_t *group;

    json_object_foreach (events->groups, key, group) {
        const int r = emit_group(&emission, group, err);
        if (r < 0)
            return r;
    }
    if (emission.count <= MAX_JOURNALLED)
        return 0;
    return event_emit(db_events(db), (struct event){.kind = EVENT_CONFIGURATION_CHANGED}, err,
                      "%zu edits in all, of which the journal has %d; see `plumbctl events`",
                      emission.count, MAX_JOURNALLED);
}

void edit_events_free(struct edit_events *events)
{
    json_decref(events->groups);
}
