/* `trace`: passes each frame on the bus to the client, with its time and its meaning. */
#include <string.h>

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/option_values.h"
#include "commands/cli/request_members.h"
#include "commands/handler/target.h"
#include "commands/trace/frame_meaning.h"

/* How often it shows a frame that nothing has followed, and looks whether it is done. */
#define TICK_US (50 * US_PER_MS)

struct trace_state {
    struct call *call;
    struct port_tap tap;
    struct decoder decoder;
    int64_t until_us;
    int64_t remaining; /* frames; negative for no limit */
    int64_t sent_us;   /* of the request that awaits its reply */

    /* With no daemon, it polls. */
    size_t next_device;
    int64_t round_us;

    /* On a line protocol a frame arrives in pieces. */
    bool whole_frames;
    enum port_direction direction;
    int64_t arrived_us;
    uint8_t bytes[320];
    size_t size;
};

static void show_frame(struct trace_state *trace)
{
    static const char *const directions[] = {"sent", "received", "discarded"};
    char hex[3 * sizeof(trace->bytes) + 1] = "";
    size_t size = trace->size;

    trace->size = 0;
    if (size == 0 || trace->remaining == 0)
        return;
    trace->remaining--;
    text_append_hex(hex, sizeof(hex), trace->bytes, size);

    const struct decoded decoded =
        decoder_add(&trace->decoder, trace->direction, trace->bytes, size);
    json_t *frame = json_pack("{s:I, s:s, s:s, s:o, s:o}", "ts_ms",
                              (json_int_t)((trace->arrived_us + clock_offset_us()) / US_PER_MS),
                              "direction", directions[trace->direction], "hex", hex, "device",
                              json_text(decoded.device ? decoded.device->name : NULL), "meaning",
                              json_text(decoded.text));
    if (trace->direction == PORT_SENT)
        trace->sent_us = trace->arrived_us;
    else if (trace->sent_us != 0)
        json_object_set_new(frame, "after_us", json_integer(trace->arrived_us - trace->sent_us));
    if (trace->direction == PORT_RECEIVED)
        trace->sent_us = 0;
    trace->call->progress(trace->call, frame);
}

static void tap_bytes(void *context, enum port_direction direction, const uint8_t *bytes,
                      size_t size)
{
    struct trace_state *trace = context;
    bool incoming = direction != PORT_SENT;

    if (direction != trace->direction)
        show_frame(trace);
    trace->direction = direction;
    trace->arrived_us = clock_now_us();
    for (size_t i = 0; i < size; i++) {
        trace->bytes[trace->size++] = bytes[i];
        if (trace->size == sizeof(trace->bytes) ||
            (incoming && decoder_sees_end(&trace->decoder, trace->bytes, trace->size)))
            show_frame(trace);
    }
    if (!incoming || (direction == PORT_RECEIVED && trace->whole_frames))
        show_frame(trace);
}

/* -1 if there is none. */
static int get_limit(const struct call *call, const char *key, int64_t *value, struct error *err)
{
    *value = -1;
    if (call_integer(call, key, 1, MS_PER_YEAR, value, err) < 0)
        return error_set(err, -EINVAL, "\"%s\" must be a whole number above zero", key);
    return 0;
}

static int start(const struct bus_access *access, struct call *call, struct error *err)
{
    struct trace_state *trace = call->state;
    struct port *port = wire_port(access->wire);
    int64_t for_ms;

    int r = get_limit(call, "count", &trace->remaining, err);
    if (r == 0)
        r = get_limit(call, "for_ms", &for_ms, err);
    if (r == 0 && call->offline)
        r = port_open(port, err);
    if (r < 0)
        return r;
    if (port_has_tap(port))
        return error_set(err, -EBUSY, "bus %s is already being traced", access->bus->name);

    trace->call = call;
    trace->whole_frames = access->wire->master != NULL;
    trace->decoder.bus = access->bus;
    trace->until_us = for_ms < 0 ? INT64_MAX : clock_now_us() + for_ms * US_PER_MS;
    trace->tap = (struct port_tap){tap_bytes, trace};
    port_set_tap(port, &trace->tap);
    return 0;
}

/* With no daemon there would be nothing to see, so the devices are read in turn, and not logged. */
static int poll_next(const struct bus_access *access, struct trace_state *trace, struct error *err)
{
    const struct bus *bus = access->bus;
    struct poll_result result;

    if (trace->next_device == 0) {
        int64_t interval_ms = MS_PER_S;
        for (size_t i = 0; i < bus->device_count; i++)
            interval_ms = MIN(interval_ms, bus->devices[i].interval_ms);
        trace->round_us = clock_now_us() + interval_ms * US_PER_MS;
    }
    int r = instrument_poll(access->instruments[trace->next_device], false, &result, err);
    if (++trace->next_device == bus->device_count)
        trace->next_device = 0;
    return r == -ENOTCONN || r == -ECANCELED ? r : 0;
}

static int drive_bus(const struct bus_access *access, struct trace_state *trace, struct error *err)
{
    int64_t now_us = clock_now_us();

    if (trace->next_device > 0 || now_us >= trace->round_us)
        return poll_next(access, trace, err);

    int64_t until_us = MIN(trace->round_us, now_us + TICK_US);
    if (access->bus->device_count == 1)
        return instrument_idle(access->instruments[0], until_us);
    return MIN(port_idle(wire_port(access->wire), until_us, false), 0);
}

static int trace_step(const struct bus_access *access, struct call *call, struct error *err)
{
    struct trace_state *trace = call->state;

    int r = trace->call ? 0 : start(access, call, err);
    if (r == 0 && call->offline)
        r = drive_bus(access, trace, err);
    if (r < 0)
        return r;

    int64_t now_us = clock_now_us();
    if (now_us - trace->arrived_us >= TICK_US / 2 || now_us >= trace->until_us)
        show_frame(trace);
    call->resume_us = call->offline ? 0 : now_us + TICK_US;
    return trace->remaining != 0 && now_us < trace->until_us;
}

static void trace_end(const struct bus_access *access, struct call *call)
{
    const struct trace_state *trace = call->state;

    if (trace->call)
        port_set_tap(wire_port(access->wire), NULL);
}

static void print_frame(void *context, const json_t *frame)
{
    static const char *const arrows[][2] = {{"sent", ">"}, {"received", "<"}};
    const json_t *after_us = json_object_get(frame, "after_us");
    const char *arrow = "?", *device = json_get_text(frame, "device");
    char after[32] = "";
    struct error ignored;

    for (size_t i = 0; i < ARRAY_SIZE(arrows); i++)
        if (strcmp(arrows[i][0], member_text(frame, "direction")) == 0)
            arrow = arrows[i][1];
    if (after_us)
        snprintf(after, sizeof(after), "+%.1f ms", json_number_value(after_us) / 1000);

    if (ctl_wants_json(context))
        (void)ctl_print_json(frame, &ignored);
    else
        printf("%s %10s %s %-29s  %s%s%s\n", time_format(member_integer(frame, "ts_ms")).text,
               after, arrow, member_text(frame, "hex"), device ?: "", device ? ": " : "",
               member_text(frame, "meaning"));
    fflush(stdout);
}

static int run_trace(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *members = json_pack("{s:o}", "bus", json_text(ctl_argument(ctl, 0)));
    AUTO_JSON json_t *reply = NULL;
    int64_t count = 0;

    int r = ctl_integer_option(ctl, "count", 1, INT32_MAX, &count, err);
    if (count > 0)
        json_object_set_new(members, "count", json_integer(count));
    if (r >= 0)
        r = ctl_add_duration(ctl, "for", members, "for_ms", err);
    if (r < 0)
        return r;
    return ctl_ask_with_progress(ctl, TAKE(members), (struct progress_sink){print_frame, ctl},
                                 &reply, err);
}

static const struct program_option options[] = {
    {"for", 0, "DURATION", "stop after this long"},
    {"count", 0, "N", "stop after this many frames"},
    {0},
};

const struct command trace_command = {
    .name = "trace",
    .arguments = "BUS",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "show the frames on a bus, timed and decoded",
    .options = options,
    .run = run_trace,
    .privileged = true,
    .on_bus = trace_step,
    .after_bus = trace_end,
    .state_size = sizeof(struct trace_state),
};
