/* Keeps a sender's delivery status, and tells the journal when it changes. */
#include "base/log.h"
#include "forward/redact.h"
#include "forward/sender.h"

#define COMPLAIN_EVERY_US (MS_PER_HOUR * US_PER_MS)

void sender_record_failure(struct sender *sender, struct complaint *complaint, int code,
                           struct error *err)
{
    redact(&sender->secrets, err->text);
    if (complaint && (complaint->logged_us == 0 || code != complaint->code ||
                      clock_now_us() - complaint->logged_us >= COMPLAIN_EVERY_US)) {
        log_warning("%s: %s; will keep trying", sender->state_file.name, err->text);
        *complaint = (struct complaint){clock_now_us(), code};
        sender->urgent = true;
    }
    sender->urgent |= !sender->delivery_status.failing;
    sender->delivery_status.failing = sender->changed = true;
    sender->delivery_status.current = false;
    sender->delivery_status.error_ms = clock_utc_ms();
    sender->delivery_status.error = *err;
}

void sender_record_success(struct sender *sender, const struct attempt *attempt)
{
    struct delivery_status *delivery_status = &sender->delivery_status;
    const int64_t now_ms = clock_utc_ms();
    if (delivery_status->failing)
        log_info("%s: working again", sender->state_file.name);
    sender->urgent |= delivery_status->failing || delivery_status->current == attempt->more;
    sender->changed |= attempt->delivered;
    sender->complaint = (struct complaint){0};
    delivery_status->failing = false;
    delivery_status->current = !attempt->more;
    if (attempt->delivered) {
        sender->urgent |= delivery_status->success_ms == 0;
        delivery_status->success_ms = now_ms;
    }
    /* It never goes back, so that rows from a wrong clock do not show as decades of lag. */
    delivery_status->complete_ms =
        attempt->more ? MIN(MAX(delivery_status->complete_ms, attempt->complete_ms), now_ms)
                      : now_ms;
}
