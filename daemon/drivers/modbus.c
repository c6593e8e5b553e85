#include "drivers/modbus.h"

#include "base/text.h"
#include "drivers/decode.h"
#include "link/master.h"

/* How often in a row a read must fail, without being refused outright, to be set aside. Giving up a
 * wide read costs only time. Giving up a short one costs channels, and a bad line must not do it.
 */
#define WIDE_STRIKES_AT_FIRST 1
#define WIDE_STRIKES 3
#define SHORT_STRIKES_AT_FIRST 3
#define SHORT_STRIKES 6

#define WIDE_RETRY_FIRST_US (10 * US_PER_S)
#define WIDE_RETRY_LONGEST_US (MS_PER_HOUR * US_PER_MS)
#define SHORT_RETRY_FIRST_US US_PER_S
#define SHORT_RETRY_LONGEST_US (MS_PER_MIN * US_PER_MS)

struct planned_request {
    struct block block;
    struct query query;
    bool worked;
    bool aside;
    uint8_t strikes;
    uint8_t exception; /* why it is aside; 0 if it got no valid reply */
    struct backoff retry;
};

struct mapped {
    struct register_map map;
    struct resync resync;
    size_t request_count;
    struct planned_request requests[];
};

/* One poll. */
struct round {
    struct instrument *instrument;
    struct mapped *mapped;
    struct sample *sample;
    uint64_t due, got; /* fields */
    uint64_t asked[(PLAN_MAX_BLOCKS + 63) / 64];
};

static struct register_map map_of(const struct device *device)
{
    const struct model *model = device->model;
    const struct driver *driver = driver_find(model, device->bus->protocol);
    if (driver && driver->map)
        return *driver->map;
    return (struct register_map){model->channels, model->channel_count, model->max_registers,
                                 .whole_runs = model->built_in};
}

size_t mapped_state_size(const struct device *device)
{
    struct block blocks[PLAN_MAX_BLOCKS];
    struct register_map map = map_of(device);
    return sizeof(struct mapped) + plan_blocks(&map, blocks) * sizeof(struct planned_request);
}

int64_t mapped_wire_us(const struct device *device, bool slow)
{
    struct block blocks[PLAN_MAX_BLOCKS];
    struct register_map map = map_of(device);
    size_t count = plan_blocks(&map, blocks);
    unsigned halves = bus_silence_halves(device->bus);
    int64_t total_us = 0;
    for (size_t i = 0; i < count; i = blocks[i].end)
        if (slow || !blocks[i].slow)
            total_us += master_read_wire_us(device->bus, halves, blocks[i].span.count);
    return total_us;
}

struct resync *mapped_resync(struct instrument *instrument)
{
    return &((struct mapped *)instrument->state)->resync;
}

static bool is_wide(const struct mapped *mapped, size_t index)
{
    return mapped->requests[index].block.end > index + 1;
}

static struct register_span probe_in_turn(const void *context, unsigned turn)
{
    const struct mapped *mapped = context;
    /* From the last, which is a short one, and the furthest from the sync reads. */
    return mapped->requests[mapped->request_count - 1 - turn % mapped->request_count].block.span;
}

static void choose_sync_reads(struct instrument *instrument, uint64_t usable)
{
    struct mapped *mapped = instrument->state;
    struct register_span sync_reads[2];
    bool spare;
    if (plan_sync_reads(&mapped->map, usable, sync_reads, &spare))
        resync_set_sync_reads(&mapped->resync, instrument, sync_reads, spare);
}

void mapped_prepare(struct instrument *instrument)
{
    struct mapped *mapped = instrument->state;
    struct block blocks[PLAN_MAX_BLOCKS];
    mapped->map = map_of(instrument->device);
    mapped->request_count = plan_blocks(&mapped->map, blocks);
    for (size_t i = 0; i < mapped->request_count; i++)
        mapped->requests[i] = (struct planned_request){
            .block = blocks[i],
            .query = query_for_span(instrument, blocks[i].span),
        };
    mapped->resync.probe = probe_in_turn;
    mapped->resync.context = mapped;
    mapped->resync.probe_count = (unsigned)mapped->request_count;
    choose_sync_reads(instrument, UINT64_MAX);
}

static void take_fields(struct round *round, const struct block *block, const uint16_t *registers)
{
    const struct register_map *map = &round->mapped->map;
    uint64_t wanted = block->fields & round->due & ~round->got;
    for (size_t i = 0; i < map->count; i++) {
        const struct channel_spec *field = &map->fields[i];
        if (wanted >> i & 1)
            round->sample->readings[i] = (struct reading){
                .raw = decode_registers(registers + (field->reg - block->span.reg), field->type,
                                        field->order),
            };
    }
    round->got |= wanted;
    /* The poll's time is that of its first channel, not of a register that only explains one. */
    uint64_t channels = UINT64_MAX >> (64 - round->instrument->device->channel_count);
    if (round->sample->ts_ms == 0 && (wanted & channels))
        round->sample->ts_ms = clock_utc_ms();
}

static void put_off(struct planned_request *request, bool wide)
{
    backoff_extend(&request->retry, wide ? WIDE_RETRY_FIRST_US : SHORT_RETRY_FIRST_US,
                   wide ? WIDE_RETRY_LONGEST_US : SHORT_RETRY_LONGEST_US);
}

static void note_failure(struct planned_request *request, bool wide, int result)
{
    int limit = request->worked ? (wide ? WIDE_STRIKES : SHORT_STRIKES)
                                : (wide ? WIDE_STRIKES_AT_FIRST : SHORT_STRIKES_AT_FIRST);
    request->exception = request->query.exception;
    if (!request->aside && !query_is_refused(&request->query, result) && ++request->strikes < limit)
        return;
    /* A short read gets its first new chance at once, in case the whole unit was at fault. */
    if (request->aside || wide)
        put_off(request, wide);
    request->aside = true;
    request->strikes = 0;
}

static int ask(struct round *round, size_t index, struct error *err)
{
    struct planned_request *request = &round->mapped->requests[index];
    uint16_t registers[QUERY_MAX_READ];
    bool asked;
    int r = resync_exchange(&round->mapped->resync, round->instrument, &request->query, registers,
                            &asked, err);
    round->asked[index / 64] |= UINT64_C(1) << index % 64;
    if (r == 0) {
        take_fields(round, &request->block, registers);
        request->worked = true;
        request->aside = false;
        request->strikes = 0;
        request->retry = (struct backoff){0};
    } else if (asked) {
        note_failure(request, is_wide(round->mapped, index), r);
    } else if (request->aside) {
        put_off(request, is_wide(round->mapped, index));
    }
    return r;
}

/* Whether the poll may go on without a read that has just failed. */
static bool can_spare(const struct round *round, size_t index, int result)
{
    const struct planned_request *request = &round->mapped->requests[index];
    if (!request->aside || instrument_quiet_until_us(round->instrument) != 0)
        return false;
    /* A unit that has just passed its first sync read is there, and only ignores the wide read. */
    return query_is_refused(&request->query, result) ||
           (is_wide(round->mapped, index) && !request->worked);
}

static int ask_all(struct round *round, struct error *err)
{
    const struct mapped *mapped = round->mapped;
    int r = 0;
    for (size_t i = 0; i < mapped->request_count;) {
        const struct planned_request *request = &mapped->requests[i];
        if (!request->aside && (request->block.fields & round->due)) {
            r = ask(round, i, err);
            if (r < 0 && !can_spare(round, i, r))
                return r;
        }
        i = request->aside ? i + 1 : request->block.end;
    }
    return round->got ? 0 : r;
}

/* This comes last in a poll, so that what fails again costs nothing that was to be had. */
static void ask_again(struct round *round)
{
    const struct mapped *mapped = round->mapped;
    struct error ignored;
    for (size_t i = 0; i < mapped->request_count;) {
        const struct planned_request *request = &mapped->requests[i];
        if (request->aside && (request->block.fields & round->due) &&
            !(round->asked[i / 64] >> i % 64 & 1) && backoff_is_due(&request->retry)) {
            int r = ask(round, i, &ignored);
            if (r < 0 && !query_is_refused(&request->query, r))
                return;
        }
        i = request->aside ? i + 1 : request->block.end;
    }
    if (resync_wants_retry(&mapped->resync)) {
        choose_sync_reads(round->instrument, round->got);
        resync_retry_sync_reads(&round->mapped->resync, round->instrument);
    }
}

/* With every short read set aside there is nothing to lose, so they all get another chance. */
static void restore_if_all_aside(struct mapped *mapped)
{
    for (size_t i = 0; i < mapped->request_count;) {
        const struct planned_request *request = &mapped->requests[i];
        if (!request->aside && !request->block.slow)
            return;
        i = request->aside ? i + 1 : request->block.end;
    }
    for (size_t i = 0; i < mapped->request_count; i++)
        if (!is_wide(mapped, i))
            mapped->requests[i].aside = false;
}

static void describe_refusals(const struct round *round, struct error *refused)
{
    const struct mapped *mapped = round->mapped;
    char *text = refused->text;
    for (size_t i = 0; i < mapped->request_count; i++) {
        const struct planned_request *request = &mapped->requests[i];
        uint64_t lost = request->block.fields & round->due & ~round->got;
        if (lost == 0 || is_wide(mapped, i))
            continue;
        const char *separator = text[0] ? "; " : "";
        for (size_t field = 0; field < mapped->map.count; field++) {
            if (!(lost >> field & 1))
                continue;
            text_append(text, sizeof(refused->text), "%s%s", separator,
                        mapped->map.fields[field].name);
            separator = ", ";
        }
        text_append(text, sizeof(refused->text), " (%s register %u): ",
                    request->query.function == FUNCTION_READ_INPUT ? "input" : "holding",
                    request->query.reg);
        if (request->exception)
            text_append(text, sizeof(refused->text), "exception %u", request->exception);
        else
            text_append(text, sizeof(refused->text), "no valid reply");
    }
}

int mapped_poll(struct instrument *instrument, bool slow, struct poll_result *result,
                struct error *err)
{
    struct mapped *mapped = instrument->state;
    struct round round = {.instrument = instrument, .mapped = mapped, .sample = &result->sample};
    for (size_t i = 0; i < mapped->map.count; i++) {
        result->sample.readings[i].quality = QUALITY_ABSENT;
        if (slow || !mapped->map.fields[i].slow)
            round.due |= UINT64_C(1) << i;
    }

    restore_if_all_aside(mapped);
    int r = ask_all(&round, err);
    if (r < 0)
        return r;
    ask_again(&round);
    if (round.got != round.due)
        describe_refusals(&round, &result->refused);
    return 0;
}

const struct driver custom_driver = {
    MODBUS_DRIVER_BASICS,
    .poll = mapped_poll,
};
