#include "forward/notify/parcel.h"

#include "base/clock.h"
#include "forward/redact.h"
#include "forward/transports/body.h"
#include "forward/transports/command_run.h"
#include "forward/transports/http.h"
#include "forward/transports/mail.h"

static int run_command(const struct transfer *transfer, const struct message *message,
                       struct error *err)
{
    AUTO_COMMAND_RUN struct command_run *run = NULL;
    int r = command_run_start(transfer->destination, message, &run, err);
    while (r >= 0 && (r = command_run_step(run, err)) == 0) {
        struct pollfd fds[1 + COMMAND_RUN_FDS] = {{.fd = transfer->cancel_fd, .events = POLLIN}};
        const struct timespec timeout =
            clock_timespec(command_run_watch(run, fds + 1) - clock_now_us());
        if (ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL) > 0 && fds[0].revents)
            return error_set(err, -ECANCELED, "the command was cancelled");
    }
    return r;
}

static void post(struct transfer *transfer, const struct message *message, struct outcome *outcome)
{
    AUTO_FREE char *body = NULL;
    if (body_render(transfer->destination, transfer->secrets, message, &body, &outcome->error) >= 0)
        http_send(transfer, transfer->destination->content_type, body, outcome);
}

void parcel_send(const struct parcel *parcel, struct transfer *transfer, struct outcome *outcome)
{
    *outcome = (struct outcome){.kind = OUTCOME_FAILED, .seen = true};
    if (transfer->destination->kind == DESTINATION_SMTP)
        mail_send(transfer, parcel->recipient, parcel->messages, parcel->count, outcome);
    else if (transfer->destination->kind == DESTINATION_WEBHOOK)
        post(transfer, parcel->messages, outcome);
    else if (run_command(transfer, parcel->messages, &outcome->error) > 0)
        outcome->kind = OUTCOME_DELIVERED;
    redact(transfer->secrets, outcome->error.text);
}
