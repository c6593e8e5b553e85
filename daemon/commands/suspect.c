/* How a reader tells the daemon that it has met damage. The daemon looks for itself, so any client
 * may ask. */
#include "commands/handler/call.h"
#include "service/service.h"
#include "service/verifier.h"

static int serve_suspect(struct service *service, struct call *call, struct error *err)
{
    (void)call, (void)err;
    verifier_hurry(service->verifier);
    return 0;
}

const struct command suspect_command = {
    .name = "suspect",
    .on_service = serve_suspect,
};
