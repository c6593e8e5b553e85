#include "forward/notify/notify_trial.h"

#include "base/log.h"
#include "forward/notify/parcel.h"

int notify_trial(struct sender *sender, struct error *err)
{
    const bool mail = sender->destination.kind == DESTINATION_SMTP;
    const size_t count = mail ? sender->destination.to_count : 1;
    AUTO_MESSAGE struct message message = {0};
    const int r =
        message_trial(sender->site->name, sender->state_file.name, clock_utc_ms(), &message, err);
    if (r < 0)
        return r;
    size_t failed = 0;
    for (size_t i = 0; i < count; i++) {
        AUTO_TRANSFER struct transfer transfer = {&sender->destination, &sender->secrets,
                                                  .cancel_fd = sender->stop_fd};
        struct outcome outcome;
        parcel_send(&(struct parcel){mail ? sender->destination.to[i] : "", &message, 1}, &transfer,
                    &outcome);
        if (outcome.kind == OUTCOME_DELIVERED)
            continue;
        if (count == 1)
            return error_set(err, -ECOMM, "%s", outcome.error.text);
        log_error("%s: %s", sender->state_file.name, outcome.error.text);
        failed++;
    }
    return failed == 0
               ? 0
               : error_set(err, -ECOMM, "the trial failed for %zu of %zu addresses", failed, count);
}
