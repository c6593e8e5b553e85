#include "forward/transports/command_run.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/timetext.h"
#include "forward/payload.h"

/* The pipes do not show the program's end, since a child of the program may hold them open. */
#define LOOK_EVERY_MS 20
/* From SIGTERM to SIGKILL: time for a script to switch its siren off. */
#define TERM_GRACE_US (500 * US_PER_MS)
#define PIPE_BYTES 65536

struct command_run {
    const struct destination *destination;
    pid_t pid;              /* also its group's; 0 once it is reaped */
    int input_fd, error_fd; /* -1 once closed */
    char *input;
    size_t input_length, input_sent;
    char said[400]; /* the start of standard error */
    size_t said_length;
    int64_t until_us; /* of the next signal */
    bool terminated;
};

static void close_pipe(int *fd)
{
    close_cleanup(fd);
    *fd = -1;
}

/* Ours, but for the service manager's socket, which is not the program's to use. */
static char **make_environment(void)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **kept = calloc(count + 1, sizeof(*kept));
    for (size_t i = 0, n = 0; kept && i < count; i++)
        if (!text_starts_with(environ[i], "NOTIFY_SOCKET="))
            kept[n++] = environ[i];
    return kept;
}

/* Returns a positive errno, as posix_spawn() does. */
static int spawn(const char *const *command, int input_fd, int error_fd, pid_t *pid)
{
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_t actions;
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
                                              POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_init(&actions);
    AUTO_FREE char **environment = make_environment();
    int r = ENOMEM;
    if (environment && !posix_spawn_file_actions_adddup2(&actions, input_fd, STDIN_FILENO) &&
        !posix_spawn_file_actions_adddup2(&actions, error_fd, STDERR_FILENO) &&
        !posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) &&
        !posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1) &&
        !posix_spawn_file_actions_addchdir_np(&actions, "/"))
        r = posix_spawn(pid, command[0], &actions, &attributes, (char *const *)command,
                        environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return r;
}

/* Only our end does not block. */
static int open_pipe(int *read_fd, int *write_fd, const int *ours)
{
    int fds[2];
    if (pipe2(fds, O_CLOEXEC) < 0)
        return -1;
    *read_fd = fds[0];
    *write_fd = fds[1];
    return fcntl(*ours, F_SETFL, O_NONBLOCK);
}

static const char *start_fix(int code)
{
    switch (code) {
    case ENOENT:
        return "; check the path and a script's #! line. The service does not see /home or /tmp";
    case EACCES:
        return "; the service's user must be able to read and run it, as after `chmod 755`";
    case ENOEXEC:
        return "; a script must begin with a line such as #!/bin/sh";
    default:
        return "";
    }
}

int command_run_start(const struct destination *destination, const struct message *message,
                      struct command_run **run, struct error *err)
{
    AUTO_COMMAND_RUN struct command_run *made = malloc(sizeof(*made));
    if (!made)
        return error_no_memory(err);
    *made = (struct command_run){.destination = destination,
                                 .input_fd = -1,
                                 .error_fd = -1,
                                 .input = payload_text(message->json)};
    if (!made->input)
        return error_no_memory(err);
    made->input_length = strlen(made->input) + 1;
    made->input[made->input_length - 1] = '\n';

    /* If whoever started us ignored it, the kernel would discard the exit status. */
    signal(SIGCHLD, SIG_DFL);
    AUTO_CLOSE int its_input = -1, its_error = -1;
    if (open_pipe(&its_input, &made->input_fd, &made->input_fd) < 0 ||
        open_pipe(&made->error_fd, &its_error, &made->error_fd) < 0)
        return error_errno(err, -errno, "cannot make a pipe for %s", destination->command[0]);
    pid_t pid = 0;
    const int code = spawn(destination->command, its_input, its_error, &pid);
    if (code != 0)
        return error_set(err, -code, "cannot run %s: %s%s", destination->command[0], strerror(code),
                         start_fix(code));
    made->pid = pid;
    made->until_us = clock_now_us() + destination->timeout_ms * US_PER_MS;
    *run = TAKE(made);
    return 0;
}

int64_t command_run_watch(const struct command_run *run, struct pollfd fds[COMMAND_RUN_FDS])
{
    fds[0] = (struct pollfd){.fd = run->input_fd, .events = POLLOUT};
    fds[1] = (struct pollfd){.fd = run->error_fd, .events = POLLIN};
    return clock_now_us() + LOOK_EVERY_MS * US_PER_MS;
}

static void write_input(struct command_run *run)
{
    if (run->input_fd < 0)
        return;
    const ssize_t sent =
        write(run->input_fd, run->input + run->input_sent, run->input_length - run->input_sent);
    if (sent > 0)
        run->input_sent += (size_t)sent;
    if (run->input_sent == run->input_length || (sent < 0 && errno != EAGAIN))
        close_pipe(&run->input_fd);
}

/* Reads on past what is kept, so that the program never waits for us. */
static void read_errors(struct command_run *run)
{
    if (run->error_fd < 0)
        return;
    char bytes[PIPE_BYTES];
    const ssize_t length = read(run->error_fd, bytes, sizeof(bytes));
    for (ssize_t i = 0; i < length && run->said_length < sizeof(run->said) - 1; i++)
        run->said[run->said_length++] = (char)((unsigned char)bytes[i] < ' ' ? ' ' : bytes[i]);
    if (length == 0 || (length < 0 && errno != EAGAIN))
        close_pipe(&run->error_fd);
}

/* Leaves it unreaped, so that its group's number is not yet given to another. */
static bool has_ended(const struct command_run *run)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)run->pid, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid;
}

static void signal_group(struct command_run *run)
{
    kill(-run->pid, run->terminated ? SIGKILL : SIGTERM);
    if (run->terminated)
        kill(run->pid, SIGKILL); /* it may have left its group */
    run->terminated = true;
    run->until_us = clock_now_us() + TERM_GRACE_US;
}

/* Returns its wait status. */
static int reap(struct command_run *run)
{
    int status = W_EXITCODE(EXIT_FAILURE, 0);
    if (run->terminated)
        signal_group(run);
    while (waitpid(run->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    run->pid = 0;
    return status;
}

static int report_failure(struct command_run *run, int status, struct error *err)
{
    const char *program = run->destination->command[0];
    if (run->terminated)
        error_write(err, "%s was stopped, because it had not ended after its `timeout` of %s",
                    program, duration_format(run->destination->timeout_ms).text);
    else if (WIFSIGNALED(status))
        error_write(err, "%s was ended by signal %d (%s)", program, WTERMSIG(status),
                    strsignal(WTERMSIG(status)));
    else
        error_write(err, "%s exited with status %d", program, WEXITSTATUS(status));
    while (run->said_length > 0 && run->said[run->said_length - 1] == ' ')
        run->said[--run->said_length] = '\0';
    text_make_printable(run->said);
    if (run->said[0])
        text_append(err->text, sizeof(err->text), ": %s", run->said);
    return run->terminated ? -ETIMEDOUT : -EREMOTEIO;
}

int command_run_step(struct command_run *run, struct error *err)
{
    const bool ended = has_ended(run);
    write_input(run);
    read_errors(run);
    if (!ended) {
        if (clock_now_us() >= run->until_us)
            signal_group(run);
        return 0;
    }
    const int status = reap(run);
    return status == 0 && !run->terminated ? 1 : report_failure(run, status, err);
}

void command_run_free(struct command_run *run)
{
    if (run->pid > 0 && !has_ended(run)) {
        signal_group(run);
        while (!has_ended(run) && clock_now_us() < run->until_us)
            poll(NULL, 0, LOOK_EVERY_MS);
    }
    if (run->pid > 0)
        reap(run);
    close_pipe(&run->input_fd);
    close_pipe(&run->error_fd);
    free(run->input);
    free(run);
}
