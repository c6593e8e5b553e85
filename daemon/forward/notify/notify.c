/* A `notify` destination. Each turn fills the outbox, takes what came of the transfers, and starts
 * more. No turn waits for a receiver or for the state file. */
#include <poll.h>
#include <sys/eventfd.h>

#include "base/member.h"
#include "base/text.h"
#include "forward/messages/outbox_fill.h"
#include "forward/notify/dispatch.h"
#include "forward/notify/fold.h"
#include "forward/notify/notify_report.h"
#include "forward/notify/notify_trial.h"
#include "forward/notify/set_aside.h"
#include "forward/notify/settle.h"
#include "forward/sender_kinds.h"

/* The state file holds the whole outbox, so a long one is saved less often. */
#define SAVE_PAUSE_PER_MESSAGE_US (2 * US_PER_MS)
/* At a stop, a transfer gets this long to end, which spares the recipient a repeat. */
#define LAST_ANSWERS_US (750 * US_PER_MS)

struct notify {
    struct notify_state state;
    const char *const *addresses;
    struct recipient *recipients;
    size_t count;
    struct complaint complaint; /* about what is no recipient's fault */
    bool unsaved;
    int64_t saved_us;
};

static int prepare(struct sender *sender, struct error *err)
{
    static const char *const nameless[] = {""};
    struct notify *notify = sender->state;
    const bool mail = sender->destination.kind == DESTINATION_SMTP;
    const size_t count = mail ? sender->destination.to_count : 1;
    notify->addresses = mail ? sender->destination.to : nameless;
    notify->recipients = calloc(count, sizeof(*notify->recipients));
    if (!notify->recipients)
        return error_no_memory(err);
    for (size_t i = 0; i < count; i++) {
        bool repeated = false;
        for (size_t j = 0; j < notify->count; j++)
            repeated |= text_equal(notify->recipients[j].address, notify->addresses[i]);
        if (!repeated)
            notify->recipients[notify->count++] = (struct recipient){
                .destination = &sender->destination, .address = notify->addresses[i]};
    }
    return 0;
}

static bool is_awaited(const struct notify *notify, struct outbox_entry *entry)
{
    for (size_t i = 0; i < notify->count; i++) {
        const struct outbox_copy *copy = outbox_copy_for(entry, notify->recipients[i].address);
        if (!copy || !copy->done)
            return true;
    }
    return false;
}

/* Removes the entries that nobody waits for, and lists each recipient's queues. */
static int tidy(struct notify *notify, struct error *err)
{
    struct outbox *outbox = &notify->state.outbox;
    for (size_t i = outbox->count; i-- > 0;)
        if (!is_awaited(notify, &outbox->entries[i]))
            outbox_remove(outbox, i);
    int r = 0;
    for (size_t i = 0; r >= 0 && i < outbox->count; i++)
        for (size_t j = 0; r >= 0 && j < notify->count; j++)
            if (!outbox_copy_for(&outbox->entries[i], notify->recipients[j].address))
                r = error_no_memory(err);
    for (size_t i = 0; r >= 0 && i < notify->count; i++)
        r = recipient_list_queues(&notify->recipients[i], outbox, err);
    return r;
}

static int put_back(struct notify *notify, const struct recipient *recipient, bool all,
                    struct error *err)
{
    const size_t listed = MAX(recipient->destination->to_count, 1);
    return set_aside_put_back(&notify->state.outbox, recipient->address, all, notify->addresses,
                              listed, err);
}

/* A refused red is put back only between transfers, so that it cannot follow a later message. */
static int put_back_reds(struct notify *notify, struct error *err)
{
    int r = 0;
    for (size_t i = 0; r >= 0 && i < notify->count; i++) {
        struct recipient *recipient = &notify->recipients[i];
        if (recipient->put_back_us == 0 || clock_now_us() < recipient->put_back_us ||
            recipient->job_count > 0)
            continue;
        recipient->put_back_us = 0;
        r = put_back(notify, recipient, false, err);
    }
    return r;
}

static int take_outcomes(struct sender *sender, struct error *err)
{
    struct notify *notify = sender->state;
    const int r = tidy(notify, err);
    for (size_t i = 0; r >= 0 && i < notify->count; i++)
        notify->unsaved |= settle(sender, &notify->state.outbox, &notify->recipients[i]);
    return r < 0 ? r : tidy(notify, err);
}

static int deliver(struct sender *sender, int64_t *again_us, struct error *err)
{
    struct notify *notify = sender->state;
    struct outbox *outbox = &notify->state.outbox;
    notify->unsaved |= set_aside_expire(outbox);
    int r = put_back_reds(notify, err);
    if (r >= 0)
        r = take_outcomes(sender, err);
    bool folded = false;
    for (size_t i = 0; r >= 0 && i < notify->count; i++)
        folded |= fold_queues(&notify->recipients[i], outbox->count >= OUTBOX_FULL);
    if (folded)
        r = tidy(notify, err);
    for (size_t i = 0; r >= 0 && i < notify->count; i++)
        r = dispatch(sender, &notify->recipients[i], again_us, err);
    return r;
}

static int collect(struct sender *sender, struct error *err)
{
    struct notify *notify = sender->state;
    const int r =
        outbox_fill(sender->site, &sender->destination, sender->live, &notify->state, err);
    notify->unsaved |= r > 0;
    /* A secret that cannot be read shows in the status before there is anything to send. */
    return r < 0 || sender->secrets.address ? r : sender_read_secrets(sender, err);
}

static int64_t take_turn(struct sender *sender)
{
    struct notify *notify = sender->state;
    struct error collecting, delivering;
    int64_t again_us = INT64_MAX;
    /* What is already collected goes out even while the database cannot be read. */
    const int collected = collect(sender, &collecting);
    const int r = deliver(sender, &again_us, &delivering);
    if (r < 0) {
        sender_record_failure(sender, &notify->complaint, r, &delivering);
        return INT64_MAX;
    }
    if (collected < 0)
        sender_record_failure(sender, &notify->complaint, collected, &collecting);
    else
        notify->complaint = (struct complaint){0};
    notify_report(sender, &notify->state.outbox, notify->recipients, notify->count, collected >= 0);

    const int64_t pause_us = (int64_t)notify->state.outbox.count * SAVE_PAUSE_PER_MESSAGE_US;
    if (notify->unsaved && clock_now_us() >= notify->saved_us + pause_us) {
        sender->urgent = true;
        notify->unsaved = false;
        notify->saved_us = clock_now_us();
    }
    return again_us;
}

static bool is_sending(const struct notify *notify)
{
    for (size_t i = 0; i < notify->count; i++)
        if (notify->recipients[i].job_count > 0)
            return true;
    return false;
}

static void finish(struct sender *sender)
{
    struct notify *notify = sender->state;
    struct error err;
    const int64_t until_us = clock_now_us() + LAST_ANSWERS_US;
    int r;
    while ((r = take_outcomes(sender, &err)) >= 0 && is_sending(notify) &&
           clock_now_us() < until_us)
        if (poll(&(struct pollfd){.fd = sender->wake_fd, .events = POLLIN}, 1, 50) > 0)
            eventfd_read(sender->wake_fd, &(eventfd_t){0});
    for (size_t i = 0; i < notify->count; i++)
        for (size_t j = 0; j < notify->recipients[i].job_count; j++)
            send_job_cancel(notify->recipients[i].jobs[j]);
    if (r >= 0)
        sender->delivery_status.backlog = notify_report_backlog(&notify->state.outbox);
}

static void hang_up(struct sender *sender)
{
    struct notify *notify = sender->state;
    for (size_t i = 0; i < notify->count; i++)
        recipient_clear(&notify->recipients[i]);
}

/* The position gains `problems`, by recipient, since a restart is no proof that one has ended. It
 * may follow a fix, though, so what was set aside gets another try. */
static int load(struct sender *sender, json_t *position, struct error *err)
{
    struct notify *notify = sender->state;
    int r = notify_state_from_json(position, &notify->state, err);
    for (size_t i = 0; r >= 0 && i < notify->count; i++) {
        struct recipient *recipient = &notify->recipients[i];
        error_write(&recipient->problem, "%s",
                    member_text(json_object_get(position, "problems"), recipient->address));
        recipient->error = recipient->problem;
        r = put_back(notify, recipient, true, err);
    }
    return r;
}

static json_t *store(const struct sender *sender)
{
    const struct notify *notify = sender->state;
    AUTO_JSON json_t *position = notify_state_to_json(&notify->state);
    AUTO_JSON json_t *problems = json_object();
    int r = json_is_object(position) ? json_object_set(position, "problems", problems) : 0;
    for (const struct recipient *each = notify->recipients;
         each < notify->recipients + notify->count; each++)
        if (each->problem.text[0])
            r |= json_object_set_new(problems, each->address, json_text(each->problem.text));
    return r < 0 ? NULL : TAKE(position);
}

static void clear(struct sender *sender)
{
    struct notify *notify = sender->state;
    hang_up(sender);
    free(notify->recipients);
    notify_state_clear(&notify->state);
}

const struct sender_kind sender_notify = {
    .state_bytes = sizeof(struct notify),
    .prepare = prepare,
    .load = load,
    .store = store,
    .clear = clear,
    .take_turn = take_turn,
    .finish = finish,
    .hang_up = hang_up,
    .trial = notify_trial,
};
