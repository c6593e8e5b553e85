#include "sim/config_copy.h"

#include <string.h>
#include <yaml.h>

#include "base/text.h"
#include "config/document.h"
#include "config/encoding.h"
#include "config/reader.h"

static const char heading[] = "# Written by plumbsim, for simulated instruments only, and again at "
                              "each start: edits are lost.\n";

/* What is replaced, or must not be reached, in a dry run. */
static const char *const dropped_site_keys[] = {
    "database", "socket", "forward_state", "forward", "notify", "heartbeat", NULL,
};
static const char *const dropped_bus_keys[] = {"serial", "tcp", "rs485", NULL};

struct printer {
    yaml_emitter_t emitter;
    yaml_event_t event;
    bool failed;
};

static void emit(struct printer *printer, int event_made)
{
    if (!event_made || !yaml_emitter_emit(&printer->emitter, &printer->event))
        printer->failed = true;
}

static void emit_text(struct printer *printer, const char *text, bool plain)
{
    emit(printer, yaml_scalar_event_initialize(
                      &printer->event, NULL, NULL, (const yaml_char_t *)text, -1, true, true,
                      plain ? YAML_PLAIN_SCALAR_STYLE : YAML_DOUBLE_QUOTED_SCALAR_STYLE));
}

static void emit_pair(struct printer *printer, const char *key, const char *text)
{
    emit_text(printer, key, true);
    emit_text(printer, text, false);
}

static void emit_start(struct printer *printer, enum node_kind kind)
{
    yaml_event_t *event = &printer->event;

    emit(printer, kind == NODE_MAP ? yaml_mapping_start_event_initialize(event, NULL, NULL, true,
                                                                         YAML_ANY_MAPPING_STYLE)
                                   : yaml_sequence_start_event_initialize(event, NULL, NULL, true,
                                                                          YAML_ANY_SEQUENCE_STYLE));
}

static void emit_end(struct printer *printer, enum node_kind kind)
{
    emit(printer, kind == NODE_MAP ? yaml_mapping_end_event_initialize(&printer->event)
                                   : yaml_sequence_end_event_initialize(&printer->event));
}

static void emit_node(struct printer *printer, const struct node *node)
{
    if (node->kind == NODE_TEXT) {
        emit_text(printer, node->text, node->plain);
        return;
    }
    emit_start(printer, node->kind);
    for (const struct entry *entry = node->first; entry; entry = entry->next) {
        if (node->kind == NODE_MAP)
            emit_text(printer, entry->key, true);
        emit_node(printer, entry->value);
    }
    emit_end(printer, node->kind);
}

static bool is_among(const char *key, const char *const *keys)
{
    while (*keys && !text_equal(key, *keys))
        keys++;
    return *keys;
}

static void emit_bus(struct printer *printer, const struct node *bus, const struct line *line)
{
    emit_start(printer, NODE_MAP);
    for (const struct entry *entry = bus->first; entry; entry = entry->next) {
        if (is_among(entry->key, dropped_bus_keys))
            continue;
        emit_text(printer, entry->key, true);
        emit_node(printer, entry->value);
        if (text_equal(entry->key, "name") && line->link_path[0])
            emit_pair(printer, "serial", line->link_path);
        else if (text_equal(entry->key, "name"))
            emit_pair(printer, "tcp", sim_tcp_address(line).text);
    }
    emit_end(printer, NODE_MAP);
}

static void emit_site(struct printer *printer, const struct node *root, const struct sim *sim)
{
    emit_start(printer, NODE_MAP);
    emit_pair(printer, "database", "simulated.db");
    emit_pair(printer, "socket", "simulated.sock");
    for (const struct entry *entry = root->first; entry; entry = entry->next) {
        if (is_among(entry->key, dropped_site_keys))
            continue;
        emit_text(printer, entry->key, true);
        if (!text_equal(entry->key, "buses")) {
            emit_node(printer, entry->value);
            continue;
        }

        struct line *const *line = sim->lines;
        emit_start(printer, NODE_LIST);
        for (const struct entry *bus = entry->value->first; bus; bus = bus->next)
            emit_bus(printer, bus->value, *line++);
        emit_end(printer, NODE_LIST);
    }
    emit_end(printer, NODE_MAP);
}

static bool print_copy(FILE *file, const struct node *root, const struct sim *sim)
{
    struct printer printer = {.failed = false};

    if (!yaml_emitter_initialize(&printer.emitter))
        return false;
    yaml_emitter_set_output_file(&printer.emitter, file);
    yaml_emitter_set_unicode(&printer.emitter, true);
    yaml_emitter_set_width(&printer.emitter, -1);

    fputs(heading, file);
    emit(&printer, yaml_stream_start_event_initialize(&printer.event, YAML_UTF8_ENCODING));
    emit(&printer, yaml_document_start_event_initialize(&printer.event, NULL, NULL, NULL, true));
    emit_site(&printer, root, sim);
    emit(&printer, yaml_document_end_event_initialize(&printer.event, true));
    emit(&printer, yaml_stream_end_event_initialize(&printer.event));
    yaml_emitter_delete(&printer.emitter);
    return !printer.failed && fflush(file) == 0;
}

/* The configuration again, as a tree in the arena; NULL if it has since gone or changed its buses.
 */
static const struct node *read_tree(const struct site *site, struct arena *arena)
{
    struct findings findings = {.path = site->path, .arena = arena};
    AUTO_FCLOSE FILE *file = fopen(site->path, "re");
    AUTO_FREE char *bytes = malloc(SITE_MAX_FILE_BYTES);

    if (!file || !bytes)
        return NULL;

    const char *text =
        encoding_decode(bytes, fread(bytes, 1, SITE_MAX_FILE_BYTES, file), &findings);
    const struct entry *root = text ? document_parse(text, &findings) : NULL;
    const struct entry *buses = root ? node_find(root->value, "buses") : NULL;
    return buses && buses->value->count == site->bus_count ? root->value : NULL;
}

static bool is_earlier_copy(const char *path)
{
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    char line[sizeof(heading)];

    return file && fgets(line, sizeof(line), file) && text_equal(line, heading);
}

int copy_write(const struct sim *sim, const char *folder, char path[PATH_MAX], struct error *err)
{
    CLEANUP(arena_free) struct arena arena = {0};
    const struct node *root = read_tree(sim->site, &arena);
    char name[PATH_MAX];

    if (!root)
        return error_set(err, -EIO, "cannot read %s a second time, to copy it", sim->site->path);

    snprintf(name, sizeof(name), "%s/plumbd.yaml", folder);
    AUTO_FCLOSE FILE *file = fopen(name, is_earlier_copy(name) ? "we" : "wxe");
    if (!file && errno == EEXIST)
        return error_set(err, -EEXIST,
                         "%s is not a copy that plumbsim wrote; give --copy another "
                         "folder",
                         name);
    if (!file || !print_copy(file, root, sim))
        return error_errno(err, -errno, "cannot write %s", name);
    text_copy(path, PATH_MAX, name);
    return 0;
}
