/* The SOLAR-2's settings by LD commands. Only the filter has a command that reads it; the format
 * and the mode show in what the sensor sends. */
#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "drivers/inclinometer.h"
#include "drivers/line/ld.h"

#define LEAVE_NMEA "$PLDL100,1*38\r\n"

/* Leaving NMEA mode has no reply, and a sentence may be on its way. */
#define LEAVING_NMEA_US (200 * US_PER_MS)

static int require_ld_mode(struct instrument *instrument, int refusal, struct error *err)
{
    const struct ld_state *state = instrument->state;

    int r = ld_make_contact(instrument, err);
    if (r < 0)
        return refusal == -EPERM && r != -ECANCELED ? -EPERM : r;
    if (state->frame.format == LD_NMEA)
        return error_set(err, refusal, "not in NMEA mode; first run `plumbctl set %s nmea off`",
                         instrument->device->name);
    return 0;
}

/* No frame of a stream has these letters. */
static bool accept_ok(void *context, const uint8_t *bytes, size_t size)
{
    (void)context;
    return memmem(bytes, size, "OK", 2) != NULL;
}

static int send_command(struct instrument *instrument, const char *command, struct error *err)
{
    struct line_exchange exchange = {.reply_size = 2 + LD_TEXT_ANGLES_SIZE, .accept = accept_ok};

    int r = require_ld_mode(instrument, -EPERM, err);
    return r < 0 ? r : ld_ask(instrument, command, &exchange, err);
}

static int send_numbered(struct instrument *instrument, const char *stem, int64_t number,
                         struct error *err)
{
    char command[32];

    snprintf(command, sizeof(command), "%s%0*" PRId64, stem, LD_COMMAND_SIZE - (int)strlen(stem),
             number);
    return send_command(instrument, command, err);
}

static bool accept_damping(void *damping_ms, const uint8_t *bytes, size_t size)
{
    return ld_find_damping(bytes, size, damping_ms);
}

static int read_damping(struct instrument *instrument, int *damping_ms, struct error *err)
{
    struct line_exchange exchange = {.reply_size = 2 + LD_TEXT_ANGLES_SIZE,
                                     .accept = accept_damping};

    exchange.context = damping_ms;
    int r = require_ld_mode(instrument, -ENODATA, err);
    return r < 0 ? r : ld_ask(instrument, "get-flt", &exchange, err);
}

static int read_filter(struct instrument *instrument, const struct setting *setting, int64_t *code,
                       struct error *err)
{
    int damping_ms = SLOWEST_DAMPING_MS, index = 1;

    (void)setting;
    int r = read_damping(instrument, &damping_ms, err);
    if (r < 0)
        return r;
    /* Each index halves the time. */
    for (int halved_ms = SLOWEST_DAMPING_MS; halved_ms > damping_ms; halved_ms /= 2)
        index++;
    *code = index;
    return 0;
}

static int64_t settle_ms(struct instrument *instrument)
{
    int damping_ms;
    struct error unknown;

    if (read_damping(instrument, &damping_ms, &unknown) < 0)
        damping_ms = SLOWEST_DAMPING_MS;
    return (int64_t)SETTLING_DAMPING_TIMES * damping_ms;
}

enum stem {
    SET_FILTER,
    SET_DIRECTION,
    SET_BAUD,
};

static int write_index(struct instrument *instrument, const struct setting *setting, int64_t code,
                       struct error *err)
{
    static const char *const stems[] = {"setflt", "setdir", "set-br"};

    return send_numbered(instrument, stems[setting->key], code, err);
}

static int write_tare(struct instrument *instrument, const struct setting *setting, int64_t code,
                      struct error *err)
{
    (void)setting;
    return send_command(instrument, code ? "setzcur" : "setzfac", err);
}

static int read_format(struct instrument *instrument, const struct setting *setting, int64_t *code,
                       struct error *err)
{
    const struct ld_state *state = instrument->state;

    (void)setting;
    int r = require_ld_mode(instrument, -ENODATA, err);
    if (r < 0)
        return r;
    if (state->streaming)
        return error_set(err, -ENODATA, "a stream is ASCII, whatever the format");
    *code = state->frame.format;
    return 0;
}

static int write_format(struct instrument *instrument, const struct setting *setting, int64_t code,
                        struct error *err)
{
    struct ld_state *state = instrument->state;

    (void)setting;
    int r = send_command(instrument, code == LD_ASCII ? "setoasc" : "setoint", err);
    state->answered_us = 0;
    return r;
}

static int write_stream_rate(struct instrument *instrument, const struct setting *setting,
                             int64_t code, struct error *err)
{
    struct ld_state *state = instrument->state;

    (void)setting;
    int r = send_numbered(instrument, "str", code, err);
    state->period_us = 0;
    state->timely = false;
    return r;
}

/* A sensor may answer requests between the frames of its stream, so only listening tells. */
static int read_streaming(struct instrument *instrument, const struct setting *setting,
                          int64_t *code, struct error *err)
{
    const struct ld_state *state = instrument->state;

    (void)setting;
    int r = require_ld_mode(instrument, -ENODATA, err);
    if (r == 0 && !state->streaming)
        r = ld_listen(instrument,
                      state->since_us + LD_FACTORY_PERIOD_US +
                          instrument->device->timeout_ms * US_PER_MS,
                      err);
    if (r < 0)
        return r;
    *code = state->streaming;
    return 0;
}

/* The only reply to these commands is the stream itself. */
static int start_stream(struct instrument *instrument, const char *command, enum ld_format format,
                        struct error *err)
{
    struct ld_state *state = instrument->state;
    struct line_exchange exchange = {.reply_size = NMEA_SENTENCE_SIZE};

    int r = require_ld_mode(instrument, -EPERM, err);
    if (r == 0)
        r = ld_ask(instrument, command, &exchange, err);
    if (r < 0)
        return r;

    ld_forget(instrument);
    int64_t until_us = ld_stream_deadline_us(instrument);
    while ((r = ld_listen(instrument, until_us, err)) > 0 && state->frame.format != format)
        state->fresh = false;
    if (r == 0)
        return error_set(err, -ETIMEDOUT, "no frame followed %s", command);
    return MIN(r, 0);
}

static int write_streaming(struct instrument *instrument, const struct setting *setting,
                           int64_t code, struct error *err)
{
    (void)setting;
    if (code)
        return start_stream(instrument, "setcasc", LD_ASCII, err);

    int r = send_command(instrument, "stpcasc", err);
    ld_forget(instrument);
    return r;
}

static int read_nmea(struct instrument *instrument, const struct setting *setting, int64_t *code,
                     struct error *err)
{
    const struct ld_state *state = instrument->state;

    (void)setting;
    int r = ld_make_contact(instrument, err);
    if (r < 0)
        return r;
    *code = state->frame.format == LD_NMEA ? PROTOCOL_NMEA : PROTOCOL_LD;
    return 0;
}

static int write_nmea(struct instrument *instrument, const struct setting *setting, int64_t code,
                      struct error *err)
{
    struct line_exchange exchange = {.reply_size = NMEA_SENTENCE_SIZE};
    struct port *port = instrument->port;

    (void)setting;
    if (code == PROTOCOL_NMEA)
        return start_stream(instrument, "setnmea", LD_NMEA, err);

    int r = ld_ask(instrument, LEAVE_NMEA, &exchange, err);
    if (r == 0)
        r = port_pause(
            port, clock_now_us() + LEAVING_NMEA_US + port_wire_us(port, 2 * NMEA_SENTENCE_SIZE),
            err);
    ld_forget(instrument);
    return r;
}

static const struct setting_choice x_directions[] = {
    {"clockwise", 1}, {"anticlockwise", 2}, {"counterclockwise", 2}, {0}};
static const struct setting_choice y_directions[] = {
    {"clockwise", 3}, {"anticlockwise", 4}, {"counterclockwise", 4}, {0}};
static const struct setting_choice formats[] = {
    {"binary", LD_BINARY}, {"ascii", LD_ASCII}, {"integer", LD_BINARY}, {0}};
static const struct setting_choice protocols[] = {{"off", PROTOCOL_LD}, {"on", PROTOCOL_NMEA}, {0}};

#define DIRECTION(directions)                                                                      \
    .choices = (directions), .effects = SETTING_MOVES_ZERO | SETTING_UNSETTLES,                    \
    .key = SET_DIRECTION, .write = write_index, .sets_direction = true,                            \
    .warning = "if this reverses the axis, later movement has the opposite sign unless you also "  \
               "toggle the channel's `invert`"

static const struct setting settings[] = {
    {"filter", "the low-pass filter", .unit = "Hz", .choices = solar2_filters,
     .effects = SETTING_UNSETTLES, .key = SET_FILTER, .read = read_filter, .write = write_index},
    {"tare", "whether the present position reads zero", .choices = setting_off_on,
     .effects = SETTING_MOVES_ZERO | SETTING_UNSETTLES | SETTING_REPEATS, .write = write_tare},
    {"direction_x", "the turn that makes X rise", DIRECTION(x_directions)},
    {"direction_y", "the turn that makes Y rise", DIRECTION(y_directions)},
    {"format", "the form of its replies", .choices = formats, .read = read_format,
     .write = write_format},
    {"stream_rate", "the time between frames or sentences", .unit = "ms", .min = 25, .max = 9999,
     .write = write_stream_rate},
    {"streaming", "whether it sends its angles unasked", .choices = setting_off_on,
     .effects = SETTING_REPEATS, .warning = "a stream carries no temperature",
     .read = read_streaming, .write = write_streaming},
    {"nmea", "whether it sends NMEA 0183 sentences", .choices = protocols,
     .outdates = OUTDATES_PROTOCOL, .warning = "no other setting can be changed in NMEA mode",
     .read = read_nmea, .write = write_nmea},
    {"baud", "its speed", .choices = inclinometer_baud_codes, .outdates = OUTDATES_BAUD,
     .key = SET_BAUD, .write = write_index},
    {0},
};

static int identify(struct instrument *instrument, struct identity *identity, struct error *err)
{
    static const char *const replies[] = {"binary replies", "ASCII replies", "NMEA sentences"};
    const struct ld_state *state = instrument->state;

    int r = ld_make_contact(instrument, err);
    if (r < 0)
        return r;
    *identity = (struct identity){
        .match = state->frame.format == LD_NMEA ? MATCH_CERTAIN : MATCH_POSSIBLE,
        .protocol = protocol_name(state->frame.format == LD_NMEA ? PROTOCOL_NMEA : PROTOCOL_LD),
    };
    text_copy(identity->detail.text, sizeof(identity->detail.text),
              state->streaming && state->frame.format == LD_ASCII ? "a stream"
                                                                  : replies[state->frame.format]);
    return 0;
}

const struct commissioning ld_commissioning = {
    .settings = settings,
    .identify = identify,
    .settle_ms = settle_ms,
};
