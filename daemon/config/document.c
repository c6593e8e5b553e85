#include "config/document.h"

#include <ctype.h>
#include <string.h>
#include <yaml.h>

#include "config/syntax.h"

#define MERGE_KEY "<<"
#define NO_BREAK_SPACE "\xC2\xA0"

struct anchor {
    const char *name;
    const struct node *node;
    struct anchor *next;
};

struct builder {
    yaml_parser_t parser;
    yaml_event_t event; /* the next one to be used */
    size_t previous_end;
    const char *text;
    struct findings *findings;
    struct arena *arena;
    struct anchor *anchors;
    size_t anchor_count;
    size_t values;
};

#define FAIL(builder, key, ...)                                                                    \
    (findings_error((builder)->findings, event_line(builder), key, __VA_ARGS__), NULL)

static const struct node *build_node(struct builder *builder, const char *key, int depth);

const struct entry *node_find(const struct node *map, const char *key)
{
    for (const struct entry *entry = map->first; entry; entry = entry->next)
        if (strcmp(entry->key, key) == 0)
            return entry;
    return NULL;
}

bool node_is_null(const struct node *node)
{
    return node->kind == NODE_TEXT && node->plain &&
           (!node->text[0] || strcmp(node->text, "~") == 0 || strcasecmp(node->text, "null") == 0);
}

static int event_line(const struct builder *builder)
{
    return (int)builder->event.start_mark.line + 1;
}

static bool advance(struct builder *builder)
{
    builder->previous_end = builder->event.end_mark.index;
    yaml_event_delete(&builder->event);
    if (yaml_parser_parse(&builder->parser, &builder->event))
        return true;
    syntax_explain(&builder->parser, builder->text, builder->findings);
    return false;
}

static const char *copy_trimmed(struct arena *arena, const char *text)
{
    while (isspace((uint8_t)*text) || strncmp(text, NO_BREAK_SPACE, 2) == 0)
        text += isspace((uint8_t)*text) ? 1 : 2;
    const char *end = text + strlen(text);
    while (end > text && (isspace((uint8_t)end[-1]) ||
                          (end - text >= 2 && strncmp(end - 2, NO_BREAK_SPACE, 2) == 0)))
        end -= isspace((uint8_t)end[-1]) ? 1 : 2;
    return arena_text(arena, text, (size_t)(end - text));
}

static bool count_values(struct builder *builder, const char *key, size_t count)
{
    builder->values += count;
    return builder->values <= DOCUMENT_MAX_VALUES ||
           FAIL(builder, key, "the file has more than %d values once its aliases are expanded",
                DOCUMENT_MAX_VALUES);
}

static bool add_anchor(struct builder *builder, const char *name, const struct node *node)
{
    if (++builder->anchor_count > DOCUMENT_MAX_ANCHORS)
        return FAIL(builder, NULL, "the file has more than %d anchors", DOCUMENT_MAX_ANCHORS);
    struct anchor *anchor = arena_alloc(builder->arena, 1, sizeof(*anchor));
    if (!anchor)
        return false;
    *anchor = (struct anchor){name, node, builder->anchors};
    builder->anchors = anchor;
    return true;
}

/* An anchor is known only once its value has ended, so no value can hold itself. */
static const struct node *follow_alias(struct builder *builder, const char *key)
{
    const char *name = (const char *)builder->event.data.alias.anchor;
    for (const struct anchor *anchor = builder->anchors; anchor; anchor = anchor->next)
        if (strcmp(anchor->name, name) == 0)
            return count_values(builder, key, anchor->node->weight) && advance(builder)
                       ? anchor->node
                       : NULL;
    return FAIL(builder, key, "no anchor &%.64s ends before this alias; define it higher up", name);
}

static struct entry *append(struct builder *builder, struct node *node, struct entry ***tail,
                            struct entry entry)
{
    struct entry *copy = arena_alloc(builder->arena, 1, sizeof(*copy));
    if (!copy)
        return NULL;
    *copy = (struct entry){entry.key, entry.line, entry.value, NULL};
    **tail = copy;
    *tail = &copy->next;
    node->count++;
    return copy;
}

static bool build_list(struct builder *builder, struct node *list, const char *key, int depth)
{
    struct entry **tail = &list->first;
    while (builder->event.type != YAML_SEQUENCE_END_EVENT) {
        struct entry item = {.key = key ? key : "-", .line = event_line(builder)};
        item.value = build_node(builder, key, depth + 1);
        if (!item.value || !append(builder, list, &tail, item))
            return false;
    }
    return true;
}

static bool has_room(struct builder *builder, const struct node *map, const char *key)
{
    return map->count < DOCUMENT_MAX_KEYS ||
           FAIL(builder, key, "a mapping may have at most %d keys", DOCUMENT_MAX_KEYS);
}

/* Adds the keys of `source` that the mapping lacks. */
static bool merge_one(struct builder *builder, struct node *map, struct entry ***tail,
                      const struct entry *source)
{
    if (source->value->kind != NODE_MAP) {
        findings_error(builder->findings, source->line, MERGE_KEY,
                       "only a mapping can be merged; write `<<: *name`");
        return true;
    }
    for (const struct entry *entry = source->value->first; entry; entry = entry->next)
        if (!node_find(map, entry->key) &&
            !(has_room(builder, map, MERGE_KEY) && append(builder, map, tail, *entry)))
            return false;
    return true;
}

static bool merge(struct builder *builder, struct node *map, struct entry ***tail,
                  const struct entry *sources)
{
    if (sources->value->kind != NODE_LIST)
        return merge_one(builder, map, tail, sources);
    for (const struct entry *source = sources->value->first; source; source = source->next)
        if (!merge_one(builder, map, tail, source))
            return false;
    return true;
}

/* Inside braces YAML reads `scale: 0,5` as `scale: 0` and a key `5`. Putting the two together
 * again lets the value's reader name the decimal comma. */
static bool rejoin_number(struct builder *builder, struct entry *last, const struct entry *next)
{
    if (!last || last->value->kind != NODE_TEXT || !last->value->plain || !last->value->text[0])
        return false;
    const char *head = last->value->text;
    if (!isdigit((uint8_t)head[strlen(head) - 1]) || !isdigit((uint8_t)next->key[0]) ||
        !node_is_null(next->value) || strlen(head) > 64)
        return false;
    struct node *joined = arena_alloc(builder->arena, 1, sizeof(*joined));
    if (!joined)
        return false;
    *joined = *last->value;
    joined->text = arena_format(builder->arena, "%s,%s", head, next->key);
    last->value = joined;
    return true;
}

static bool build_pair(struct builder *builder, struct entry *pair, int depth)
{
    pair->line = event_line(builder);
    const struct node *key = build_node(builder, NULL, depth + 1);
    if (!key)
        return false;
    if (key->kind != NODE_TEXT) {
        findings_error(builder->findings, pair->line, NULL,
                       "a key must be a word; put quotes around a value that has [ ] or { } in it");
        return false;
    }
    pair->key = key->text;
    pair->value = build_node(builder, key->text, depth + 1);
    return pair->value;
}

static bool build_map(struct builder *builder, struct node *map, int depth)
{
    struct entry **tail = &map->first, *last = NULL, merged = {0};
    while (builder->event.type != YAML_MAPPING_END_EVENT) {
        bool adjacent = !map->plain && builder->event.start_mark.index == builder->previous_end + 1;
        struct entry pair = {0};
        if (!build_pair(builder, &pair, depth))
            return false;
        if (adjacent && rejoin_number(builder, last, &pair))
            continue;

        bool merging = strcmp(pair.key, MERGE_KEY) == 0;
        const struct entry *earlier = merging && merged.key ? &merged : node_find(map, pair.key);
        if (earlier) {
            findings_error(builder->findings, pair.line, pair.key,
                           "this key is already given on line %d; remove one", earlier->line);
        } else if (merging) {
            merged = pair;
        } else {
            last = has_room(builder, map, pair.key) ? append(builder, map, &tail, pair) : NULL;
            if (!last)
                return false;
        }
    }
    return !merged.key || merge(builder, map, &tail, &merged);
}

/* Fills in all that the node's first event tells. Returns its anchor, if it has one. */
static const char *begin_node(struct builder *builder, struct node *node, const char *key)
{
    const yaml_event_t *event = &builder->event;
    const yaml_char_t *anchor, *tag;
    node->text = "";
    if (event->type == YAML_SCALAR_EVENT) {
        const char *text = (const char *)event->data.scalar.value;
        if (strlen(text) != event->data.scalar.length)
            findings_error(builder->findings, event_line(builder), key,
                           "text cannot hold a NUL character; remove the escape");
        node->kind = NODE_TEXT;
        node->text = copy_trimmed(builder->arena, text);
        node->plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
        anchor = event->data.scalar.anchor;
        tag = event->data.scalar.tag;
    } else if (event->type == YAML_SEQUENCE_START_EVENT) {
        node->kind = NODE_LIST;
        node->plain = event->data.sequence_start.style != YAML_FLOW_SEQUENCE_STYLE;
        anchor = event->data.sequence_start.anchor;
        tag = event->data.sequence_start.tag;
    } else {
        node->kind = NODE_MAP;
        node->plain = event->data.mapping_start.style != YAML_FLOW_MAPPING_STYLE;
        anchor = event->data.mapping_start.anchor;
        tag = event->data.mapping_start.tag;
    }
    /* Other programs give `!include` or `!secret` a meaning, which must not be lost quietly. */
    if (tag && tag[0] == '!')
        findings_error(builder->findings, event_line(builder), key,
                       "tags are not supported; write the value itself, in quotes if it starts "
                       "with !");
    return anchor ? copy_trimmed(builder->arena, (const char *)anchor) : NULL;
}

static const struct node *build_node(struct builder *builder, const char *key, int depth)
{
    if (builder->event.type == YAML_ALIAS_EVENT)
        return follow_alias(builder, key);
    if (depth > DOCUMENT_MAX_DEPTH)
        return FAIL(builder, key, "lists and mappings may be nested at most %d deep",
                    DOCUMENT_MAX_DEPTH);

    size_t values_before = builder->values;
    struct node *node = arena_alloc(builder->arena, 1, sizeof(*node));
    if (!node || !count_values(builder, key, 1))
        return NULL;
    const char *anchor = begin_node(builder, node, key);
    if (node->kind == NODE_LIST && !(advance(builder) && build_list(builder, node, key, depth)))
        return NULL;
    if (node->kind == NODE_MAP && !(advance(builder) && build_map(builder, node, depth)))
        return NULL;
    node->weight = builder->values - values_before;
    if (anchor && !add_anchor(builder, anchor, node))
        return NULL;
    return advance(builder) ? node : NULL;
}

static bool build_stream(struct builder *builder, struct entry *root)
{
    static const struct node nothing = {.kind = NODE_TEXT, .text = "", .plain = true};
    *root = (struct entry){.line = 1, .value = &nothing};
    do {
        if (!advance(builder))
            return false;
        if (builder->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        int start_line = event_line(builder);
        const struct node *node = advance(builder) ? build_node(builder, NULL, 0) : NULL;
        if (!node)
            return false;
        if (node_is_null(root->value))
            *root = (struct entry){.line = start_line, .value = node};
        else if (!node_is_null(node))
            findings_error(builder->findings, start_line, NULL,
                           "a second document starts here; remove the `---`");
    } while (builder->event.type != YAML_STREAM_END_EVENT);
    return true;
}

const struct entry *document_parse(const char *text, struct findings *findings)
{
    struct builder builder = {.text = text, .findings = findings, .arena = findings->arena};
    struct entry *root = arena_alloc(builder.arena, 1, sizeof(*root));
    if (!root || !yaml_parser_initialize(&builder.parser)) {
        builder.arena->exhausted = true;
        return NULL;
    }
    yaml_parser_set_encoding(&builder.parser, YAML_UTF8_ENCODING);
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)text, strlen(text));
    bool built = build_stream(&builder, root);
    yaml_event_delete(&builder.event);
    yaml_parser_delete(&builder.parser);
    return built ? root : NULL;
}
