#include "sim/control/requests.h"

#include <stdarg.h>
#include <string.h>

#include "base/text.h"

struct sim_control {
    struct sim *sim;
    sd_event_source *source;
    bool overflowed; /* the line being read is too long, and is being skipped */
    size_t size;
    char line[CONTROL_MAX_LINE];
};

static int control_flush(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    (void)reply;
    const int r = control_unpack(request, err, "{}");
    return r < 0 ? r : sim_flush_record(sim, err);
}

static const struct {
    const char *name;
    control_function *run;
} commands[] = {
    {"set", control_set},       {"get", control_get},       {"add", control_add},
    {"replay", control_replay}, {"creep", control_creep},   {"power_cycle", control_power_cycle},
    {"plug", control_plug},     {"unplug", control_unplug}, {"send", control_send},
    {"fault", control_fault},   {"clear", control_clear},   {"flush", control_flush},
};

int control_unpack(json_t *request, struct error *err, const char *format, ...)
{
    json_error_t problem;
    va_list arguments;

    va_start(arguments, format);
    const int r = json_vunpack_ex(request, &problem, JSON_STRICT, format, arguments);
    va_end(arguments);
    if (r < 0)
        return error_set(err, -EINVAL, "a member is missing, unknown or of the wrong type: %s",
                         problem.text);
    return 0;
}

static int dispatch(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    char known[256] = "";

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (text_equal(json_get_text(request, "command"), commands[i].name)) {
            json_object_del(request, "command");
            const int r = commands[i].run(sim, request, reply, err);
            return r < 0 ? error_prefix(err, r, "%s", commands[i].name) : 0;
        }
        text_append(known, sizeof(known), "%s%s", i ? ", " : "", commands[i].name);
    }
    return error_set(err, -EINVAL, "command must be one of %s", known);
}

static int run_line(struct sim *sim, const char *line, size_t size, json_t *reply,
                    struct error *err)
{
    json_error_t problem;
    AUTO_JSON json_t *request = json_loadb(line, size, JSON_REJECT_DUPLICATES, &problem);

    if (!request)
        return error_set(err, -EINVAL, "not a JSON object: %s", problem.text);

    AUTO_JSON json_t *id = json_incref(json_object_get(request, "id"));
    json_object_del(request, "id");
    const int r = dispatch(sim, request, reply, err);
    json_object_set_new(reply, "ok", json_boolean(r >= 0));
    if (r < 0)
        json_object_set_new(reply, "error", json_text(err->text));
    if (id)
        json_object_set(reply, "id", id);
    return r;
}

static void print_line(const json_t *value)
{
    AUTO_FREE char *text = value ? json_to_line(value) : NULL;

    puts(text ?: "{\"ok\":false,\"error\":\"out of memory\"}");
    fflush(stdout);
}

static bool is_blank(const char *line, size_t size)
{
    while (size > 0 && strchr(" \t\r\n", line[size - 1]))
        size--;
    return size == 0;
}

static void answer_line(struct sim_control *control)
{
    AUTO_JSON json_t *reply = json_pack("{sb}", "ok", false);
    struct error err;
    int r;

    if (control->overflowed)
        r = error_set(&err, -E2BIG, "a line may have at most %d bytes", CONTROL_MAX_LINE);
    else if (is_blank(control->line, control->size))
        return;
    else
        r = run_line(control->sim, control->line, control->size, reply, &err);
    if (r < 0)
        json_object_set_new(reply, "error", json_text(err.text));
    print_line(reply);
}

/* False at the end of the input, or if it cannot be read, as from the background of a shell. */
static bool read_input(struct sim_control *control)
{
    char bytes[4096];
    const ssize_t size = read(STDIN_FILENO, bytes, sizeof(bytes));

    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return true;
    for (ssize_t i = 0; i < size; i++) {
        if (bytes[i] == '\n') {
            answer_line(control);
            control->size = 0;
            control->overflowed = false;
        } else if (control->size < sizeof(control->line)) {
            control->line[control->size++] = bytes[i];
        } else {
            control->overflowed = true;
        }
    }
    if (size <= 0)
        answer_line(control);
    return size > 0;
}

static int on_input(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)fd;
    (void)events;
    return read_input(context) ? 0 : sd_event_source_set_enabled(source, SD_EVENT_OFF);
}

int control_start(struct sim *sim, struct sim_control **control, struct error *err)
{
    AUTO_FREE struct sim_control *made = calloc(1, sizeof(*made));

    if (!made)
        return error_no_memory(err);
    made->sim = sim;

    const int r =
        sd_event_add_io(sim->stage.event, &made->source, STDIN_FILENO, EPOLLIN, on_input, made);
    if (r < 0 && r != -EPERM)
        return error_errno(err, r, "cannot watch standard input");

    /* A plain file cannot be watched, and need not be. */
    while (r == -EPERM && read_input(made))
        continue;
    *control = TAKE(made);
    return 0;
}

void control_free(struct sim_control *control)
{
    sd_event_source_disable_unref(control->source);
    free(control);
}

int control_run_script(struct sim *sim, const char *path, struct error *err)
{
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    AUTO_FREE char *line = NULL;
    size_t capacity = 0;
    ssize_t size;

    if (!file)
        return error_errno(err, -errno, "cannot open %s", path);
    for (size_t number = 1; (size = getline(&line, &capacity, file)) >= 0; number++) {
        AUTO_JSON json_t *reply = json_object();
        const int r =
            is_blank(line, (size_t)size) ? 0 : run_line(sim, line, (size_t)size, reply, err);
        if (r < 0)
            return error_prefix(err, r, "%s:%zu", path, number);
    }
    return ferror(file) ? error_errno(err, -errno, "cannot read %s", path) : 0;
}

void control_announce(const struct sim *sim)
{
    json_t *buses = json_array();

    for (size_t i = 0; i < sim->line_count; i++) {
        const struct line *line = sim->lines[i];
        const bool serial = line->link_path[0];

        json_array_append_new(
            buses, json_pack("{ss so}", "name", line->bus->name, serial ? "serial" : "tcp",
                             json_text(serial ? line->link_path : sim_tcp_address(line).text)));
    }

    AUTO_JSON json_t *ready = json_pack("{sb sb so so}", "ok", true, "ready", true, "config",
                                        json_text(sim->config_path), "buses", buses);
    print_line(ready);
}
