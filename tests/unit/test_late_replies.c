/* A unit that queues its requests and answers them in order, but as late as it likes: it holds each
 * reply until later requests come, which is the worst that lateness can do. Every register of a
 * reply carries the number of the request that it answers. */
#include <stdatomic.h>
#include <string.h>

#include "drivers/modbus.h"
#include "drivers/registers.h"
#include "modbus_rig.h"

#define QUEUE_LENGTH 64

struct laggard {
    uint64_t random;
    atomic_bool misbehaves;
    uint16_t received;
    struct frame queue[QUEUE_LENGTH];
    size_t head, tail;
};

static bool chance(struct laggard *laggard, unsigned percent)
{
    return atomic_load(&laggard->misbehaves) && rig_random(&laggard->random) % 100 < percent;
}

static void enqueue(struct laggard *laggard, const struct frame *request, size_t unit)
{
    struct frame *reply = &laggard->queue[laggard->tail++ % QUEUE_LENGTH];
    uint16_t count = frame_word(request, unit + 4);
    *reply =
        (struct frame){3, {request->bytes[unit], request->bytes[unit + 1], (uint8_t)(2 * count)}};
    if (chance(laggard, 5)) {
        reply->bytes[1] |= 0x80;
        reply->bytes[2] = 6;
        return;
    }
    for (uint16_t i = 0; i < count; i++)
        frame_add_word(reply, laggard->received);
}

static void answer_late(struct rig *rig, const struct frame *request, struct frame *reply)
{
    struct laggard *laggard = rig->context;
    laggard->received++;
    if (!chance(laggard, 5))
        enqueue(laggard, request, rig->tcp ? MBAP_SIZE : 0);
    if (chance(laggard, 10))
        return;

    /* Any before the last that it lets go arrived while no one was listening. */
    struct frame *due = NULL;
    while (laggard->head < laggard->tail && (!due || !chance(laggard, 50)))
        due = &laggard->queue[laggard->head++ % QUEUE_LENGTH];
    if (!due)
        return;
    if (rig->tcp) {
        /* A gateway labels whatever comes off its serial line as the answer to what it last sent.
         */
        frame_add_word(reply, frame_word(request, 0));
        frame_add_word(reply, 0);
        frame_add_word(reply, (uint16_t)due->size);
    } else {
        frame_add_crc(due);
    }
    memcpy(reply->bytes + reply->size, due->bytes, due->size);
    reply->size += due->size;
}

/* Returns how many reads were accepted, having checked that each answered its own request. */
static unsigned read_at_random(struct rig *rig, uint64_t *random, unsigned attempts)
{
    unsigned accepted = 0;
    /* Without its sync reads the resync promises nothing against lateness that has no bound. */
    const struct resync *resync = mapped_resync(rig->instrument);
    for (unsigned i = 0; i < attempts && resync->syncing; i++) {
        /* Half of these have the shape of a sync read. */
        static const uint16_t counts[] = {7, 1, 2, 4};
        uint16_t words[7];
        int r = registers_read(rig->instrument, TABLE_HOLDING, 0,
                               counts[rig_random(random) % ARRAY_SIZE(counts)], words, &rig->err);
        if (r == 0 && resync->syncing) {
            assert_int_equal(words[0], port_counters(rig->wire->port).requests);
            accepted++;
        }
    }
    return accepted;
}

static unsigned run_scenario(bool tcp, uint64_t seed)
{
    AUTO_FREE struct laggard *laggard = calloc(1, sizeof(*laggard));
    assert_non_null(laggard);
    laggard->random = seed;
    struct rig rig = {
        .tcp = tcp,
        .device = "model: solar2, timeout: 10ms",
        .bus_keys = tcp ? NULL : ", baud: 115200",
        .answer = answer_late,
        .context = laggard,
    };
    rig_start(&rig);
    read_at_random(&rig, &seed, 3);
    atomic_store(&laggard->misbehaves, true);
    unsigned accepted = read_at_random(&rig, &seed, 150);
    rig_stop(&rig);
    return accepted;
}

static void check_scenarios(bool tcp)
{
    unsigned accepted = 0;
    for (uint64_t seed = 1; seed < 200 && accepted < 400; seed++)
        accepted += run_scenario(tcp, seed);
    assert_true(accepted >= 400);
}

static void test_no_late_reply_is_accepted_on_rtu(void **state)
{
    (void)state;
    check_scenarios(false);
}

static void test_no_late_reply_is_accepted_through_a_gateway(void **state)
{
    (void)state;
    check_scenarios(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_late_reply_is_accepted_on_rtu),
        cmocka_unit_test(test_no_late_reply_is_accepted_through_a_gateway),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
