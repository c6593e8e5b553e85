#include "commands/cli/print.h"

int ctl_print_json(const json_t *value, struct error *err)
{
    AUTO_FREE char *line = value ? json_to_line(value) : NULL;
    if (!line)
        return error_no_memory(err);
    puts(line);
    return 0;
}

int ctl_print_reply(const struct ctl *ctl, const json_t *reply, reply_printer *print,
                    struct error *err)
{
    return ctl_wants_json(ctl) ? ctl_print_json(reply, err) : print(reply, err);
}
