#include "sim/fault.h"

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "sim/random.h"

static const char *const names[FAULT_KINDS] = {
    [FAULT_DEAD] = "dead",
    [FAULT_IGNORE] = "ignore",
    [FAULT_LATE] = "late",
    [FAULT_DROP] = "drop",
    [FAULT_DAMAGE_BYTE] = "damage",
    [FAULT_TRUNCATE] = "truncate",
    [FAULT_PAUSE] = "pause",
    [FAULT_WRONG_SLAVE] = "wrong_slave",
    [FAULT_FOREIGN] = "foreign",
    [FAULT_NOISE] = "noise",
    [FAULT_SURPLUS] = "surplus",
    [FAULT_REPLY] = "reply",
    [FAULT_EXCEPTION] = "exception",
    [FAULT_REFUSE] = "refuse",
    [FAULT_FORGET] = "forget",
    [FAULT_ECHO] = "echo",
    [FAULT_STALL] = "stall",
    [FAULT_HALF_OPEN] = "half_open",
    [FAULT_ONE_CONNECTION] = "one_connection",
    [FAULT_CLOSE_IDLE] = "close_idle",
    [FAULT_DEAF_AFTER_CONNECT] = "deaf_after_connect",
};

const char *fault_name(enum fault_kind kind)
{
    return names[kind];
}

int fault_parse_kind(const char *name, enum fault_kind *kind, struct error *err)
{
    char known[512] = "";

    for (enum fault_kind each = 0; each < FAULT_KINDS; each++) {
        if (text_equal(name, names[each])) {
            *kind = each;
            return 0;
        }
        text_append(known, sizeof(known), "%s%s", each ? ", " : "", names[each]);
    }
    return error_set(err, -EINVAL, "there is no fault %s; the kinds are %s", name, known);
}

static void remove_fault(struct fault **link)
{
    struct fault *fault = *link;

    *link = fault->next;
    free(fault);
}

int faults_add(struct faults *faults, const struct fault *fault, struct error *err)
{
    struct fault **link = &faults->first;
    size_t count = 0;

    while (*link) {
        if ((*link)->count == 0) {
            remove_fault(link);
        } else {
            link = &(*link)->next;
            count++;
        }
    }
    if (count == FAULTS_MAX)
        return error_set(err, -ENOSPC, "there are %d faults already; clear some", FAULTS_MAX);

    *link = malloc(sizeof(**link));
    if (!*link)
        return error_no_memory(err);
    **link = *fault;
    (*link)->next = NULL;
    (*link)->key = faults->added++;
    return 0;
}

void faults_clear(struct faults *faults, enum fault_kind kind, const struct line *line,
                  const struct sensor *sensor)
{
    for (struct fault **link = &faults->first; *link;) {
        const struct fault *fault = *link;

        if ((kind == FAULT_KINDS || fault->kind == kind) && (!line || fault->line == line) &&
            (!sensor || fault->sensor == sensor))
            remove_fault(link);
        else
            link = &(*link)->next;
    }
}

static bool concerns(const struct fault *fault, const struct line *line,
                     const struct sensor *sensor, const struct request *request)
{
    if ((fault->line && fault->line != line) || (fault->sensor && fault->sensor != sensor))
        return false;
    if (fault->function >= 0 && request->function != (unsigned)fault->function)
        return false;
    return fault->first_register < 0 ||
           (request->count > 0 && request->first <= (unsigned)fault->last_register &&
            request->first + request->count > (unsigned)fault->first_register);
}

static bool strike(struct fault *fault, uint64_t key)
{
    if (fault->skip > 0) {
        fault->skip--;
        return false;
    }
    if (fault->count == 0 || random_fraction(random_mix(key, fault->key)) >= fault->probability)
        return false;
    if (fault->count > 0)
        fault->count--;
    return true;
}

static bool stops_hearing(enum fault_kind kind)
{
    return kind == FAULT_DEAD || kind == FAULT_IGNORE;
}

struct strikes faults_draw(struct faults *faults, const struct line *line, struct sensor *sensor,
                           const struct request *request)
{
    struct strikes strikes = {.key = random_mix(sensor->key, sensor->exchanges++)};

    /* A request that goes unheard uses up no other fault, so those that deafen are drawn first. */
    for (int pass = 0; pass < 2; pass++) {
        for (struct fault *fault = faults->first; fault; fault = fault->next) {
            if (stops_hearing(fault->kind) != (pass == 0) || strikes.by_kind[fault->kind] ||
                (fault->kind == FAULT_IGNORE && !request->bytes) ||
                !concerns(fault, line, sensor, request) || !strike(fault, strikes.key))
                continue;

            const char *name = names[fault->kind];
            const json_int_t before = member_integer(sensor->faults, name);
            json_object_set_new(sensor->faults, name, json_integer(before + 1));
            strikes.by_kind[fault->kind] = fault;
            if (pass == 0)
                return strikes;
        }
    }
    return strikes;
}

/* A number below `limit`, unrelated to the draws that chose the faults. */
static uint64_t pick(const struct strikes *strikes, enum fault_kind kind, uint64_t limit)
{
    return random_mix(~strikes->key, kind) % limit;
}

int64_t strikes_delay_us(const struct strikes *strikes)
{
    static const enum fault_kind delaying[] = {FAULT_LATE, FAULT_EXCEPTION, FAULT_REFUSE};
    int64_t delay_us = 0;

    for (size_t i = 0; i < ARRAY_SIZE(delaying); i++) {
        const struct fault *fault = strikes->by_kind[delaying[i]];
        if (!fault)
            continue;
        const int64_t spread_us = (fault->max_delay_ms - fault->delay_ms) * US_PER_MS;
        delay_us += fault->delay_ms * US_PER_MS +
                    (int64_t)pick(strikes, fault->kind, (uint64_t)spread_us + 1);
    }
    return delay_us;
}

static void append_noise(const struct strikes *strikes, enum fault_kind kind, struct frame *frame)
{
    const struct fault *fault = strikes->by_kind[kind];

    if (fault && fault->bytes.size)
        frame_append(frame, fault->bytes.bytes, fault->bytes.size);
    else if (fault)
        frame_append(frame, pick(strikes, kind, 2) ? "\xff" : "\0", 1);
}

static void flip_a_bit(const struct strikes *strikes, const struct dialect *dialect,
                       struct frame *reply)
{
    const uint64_t bit =
        pick(strikes, FAULT_DAMAGE_BYTE, 8 * (dialect->checked_size ?: reply->size));

    reply->bytes[dialect->checked_from + bit / 8] ^= (uint8_t)(1 << bit % 8);
}

void strikes_spoil(const struct strikes *strikes, const struct dialect *dialect,
                   struct responder *responder, uint8_t stranger, struct frame *reply)
{
    const struct fault *const *struck = strikes->by_kind;
    struct frame spoilt = {.size = 0};

    append_noise(strikes, FAULT_NOISE, &spoilt);
    if (struck[FAULT_FOREIGN] && dialect->disguise) {
        struct frame foreign = *reply;
        dialect->disguise(responder, stranger, &foreign);
        frame_append(&spoilt, foreign.bytes, foreign.size);
    }
    if (struck[FAULT_WRONG_SLAVE] && dialect->disguise)
        dialect->disguise(responder, stranger, reply);
    if (struck[FAULT_REPLY])
        *reply = struck[FAULT_REPLY]->bytes;
    if (struck[FAULT_DAMAGE_BYTE])
        flip_a_bit(strikes, dialect, reply);
    if (struck[FAULT_TRUNCATE] && reply->size > 1)
        reply->size = 1 + (size_t)pick(strikes, FAULT_TRUNCATE, reply->size - 1);
    frame_append(&spoilt, reply->bytes, reply->size);
    append_noise(strikes, FAULT_SURPLUS, &spoilt);
    *reply = spoilt;
}
