/* plumbctl: the operator's tool. */
#include <signal.h>
#include <string.h>

#include "base/log.h"
#include "base/program.h"
#include "plumbctl/complete.h"
#include "plumbctl/help.h"
#include "plumbctl/parse.h"

static int check_arguments(const struct ctl *ctl, struct error *err)
{
    const struct command *command = ctl->command;
    if (!command)
        return error_set(err, -EINVAL, "name a command, such as `status`");
    if (ctl->argument_count < command->min_arguments)
        return error_set(err, -EINVAL, "%s needs %s", command->name, command->arguments);
    if (ctl->argument_count > command->max_arguments && command->max_arguments == 0)
        return error_set(err, -EINVAL, "%s takes no argument, but got `%s`", command->name,
                         ctl->arguments[0]);
    if (ctl->argument_count > command->max_arguments)
        return error_set(err, -EINVAL, "%s takes %s, so `%s` is one too many", command->name,
                         command->arguments, ctl->arguments[command->max_arguments]);
    return 0;
}

static int run(struct ctl *ctl, int count, char **words, struct error *err)
{
    int r = ctl_parse(ctl, count, words, err);
    if (r < 0)
        return ctl_usage(ctl, r);
    if (ctl_option(ctl, "version"))
        return program_print_version("plumbctl");
    if (ctl_option(ctl, "help")) {
        ctl_print_help(ctl->command);
        return EXIT_DONE;
    }
    r = check_arguments(ctl, err);
    if (r < 0)
        return ctl_usage(ctl, r);

    ctl_read_paths(ctl);
    if (!ctl_option(ctl, "serial") && !ctl_option(ctl, "tcp"))
        r = ctl_need_paths(ctl, err);
    return r < 0 ? r : ctl->command->run(ctl, err);
}

static int report_failure(const struct ctl *ctl, const struct error *err)
{
    const struct command *command = ctl->command;
    if (command && command->report_failure)
        return command->report_failure(ctl, err);

    fflush(stdout);
    if (ctl->failure_status != EXIT_USAGE)
        log_error("%s", err->text);
    else if (command)
        log_error("%s\nTry 'plumbctl %s --help'.", err->text, command->name);
    else
        program_usage_error("%s", err->text);
    return ctl->failure_status;
}

int main(int argc, char **argv)
{
    signal(SIGXFSZ, SIG_IGN);
    struct ctl ctl = {.failure_status = EXIT_FAILED};
    int status = EXIT_DONE;
    if (argc > 1 && strcmp(argv[1], "--complete") == 0) {
        ctl_complete(&ctl, argc - 2, argv + 2);
    } else {
        struct error err = {""};
        status = run(&ctl, MAX(argc - 1, 0), argv + 1, &err);
        ctl_name_damage(&ctl);
        if (status < 0)
            status = report_failure(&ctl, &err);
    }
    ctl_release(&ctl);
    return program_finish(status);
}
