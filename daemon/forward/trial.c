#include "forward/trial.h"

#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/program.h"
#include "base/text.h"
#include "delivery/delivery.h"
#include "delivery/unheard.h"
#include "forward/sender.h"

/* As in plumb-forward.service. */
#define SERVICE_USER "plumb-forward"
#define SERVICE_GROUP "plumbd"
static const char *const hidden_folders[] = {"/home/", "/root/", "/run/user/", "/tmp/",
                                             "/var/tmp/"};

/* NULL unless the service is installed, and this is the file that it reads. */
static const struct passwd *find_service_user(const struct site *site)
{
    struct stat given, usual;
    const bool same = stat(site->path, &given) == 0 && stat(DEFAULT_CONFIG_PATH, &usual) == 0 &&
                      given.st_dev == usual.st_dev && given.st_ino == usual.st_ino;
    return same ? getpwnam(SERVICE_USER) : NULL;
}

static int become(const struct passwd *user, struct error *err)
{
    const struct group *group = getgrnam(SERVICE_GROUP);
    const gid_t gid = group ? group->gr_gid : user->pw_gid;
    if (setenv("HOME", user->pw_dir, 1) < 0 || setenv("USER", SERVICE_USER, 1) < 0 ||
        setenv("LOGNAME", SERVICE_USER, 1) < 0 || initgroups(SERVICE_USER, gid) < 0 ||
        setgid(gid) < 0 || setuid(user->pw_uid) < 0)
        return error_errno(err, -errno, "cannot become the user " SERVICE_USER);
    return 0;
}

static int check_visible(const struct site *site, const char *name, struct error *err)
{
    if (!name)
        return 0;
    char path[PATH_MAX], real[PATH_MAX];
    snprintf(path, sizeof(path), "%s%s%s", name[0] == '/' ? "" : site->directory,
             name[0] == '/' ? "" : "/", name);
    if (!realpath(path, real))
        return 0;
    for (size_t i = 0; i < ARRAY_SIZE(hidden_folders); i++)
        if (text_starts_with(path, hidden_folders[i]) || text_starts_with(real, hidden_folders[i]))
            return error_set(err, -EACCES,
                             "the service cannot see %s, because its sandbox hides %s; move the "
                             "file to /etc/plumbd, or a program to /usr/local/bin",
                             path, hidden_folders[i]);
    return 0;
}

/* Credentials are read first, since systemd reads them as root. */
static int act_as_service(const struct passwd *user, struct sender *sender, struct error *err)
{
    const struct destination *to = &sender->destination;
    const char *const files[] = {to->address_file, to->password_file,
                                 to->token_file,   to->secret_file,
                                 to->ca_file,      to->command ? to->command[0] : NULL};
    int r = secrets_read_credentials(to, &sender->secrets, err);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(files); i++)
        r = check_visible(sender->site, files[i], err);
    if (r >= 0)
        r = become(user, err);
    if (r >= 0 && access(DEFAULT_CONFIG_PATH, R_OK) < 0)
        return error_set(err, -errno,
                         "the service cannot read " DEFAULT_CONFIG_PATH "; give the file and its "
                         "folder to the group " SERVICE_GROUP ", and let that group read them");
    return r;
}

static void say_what_is_not_proved(const struct passwd *user, const struct sender *sender)
{
    if (getuid() != user->pw_uid)
        log_warning("this trial did not run as the service's user; repeat it with sudo");
    else if (sender->destination.command)
        log_warning("this trial ran outside the service's sandbox, which hides devices; raise a "
                    "real alarm to prove that the service can run the command");
    if (getuid() == user->pw_uid && !state_file_is_locked(&sender->state_file))
        log_warning("the service does not serve %s, so nothing else will be sent there; "
                    "run: " DELIVERY_START_COMMAND,
                    sender->state_file.name);
}

/* A command has its own process group, which a terminal's Ctrl-C does not reach. So for a command,
 * a signal stops the trial as it would stop the service. */
static int open_stop_fd(const struct destination *destination)
{
    if (!destination || !destination->command)
        return -1;
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    const int fd = signalfd(-1, &signals, SFD_CLOEXEC);
    if (fd >= 0)
        sigprocmask(SIG_BLOCK, &signals, NULL);
    return fd;
}

static int try_destination(const struct site *site, size_t index, struct error *err)
{
    const struct passwd *user = find_service_user(site);
    const bool switching = user && geteuid() == 0;
    AUTO_CLOSE int stop_fd = open_stop_fd(state_file_at(site, index).destination);
    AUTO_SENDER struct sender *sender = NULL;
    int r = sender_new(site, index, stop_fd, &sender, err);
    if (r >= 0 && switching)
        r = act_as_service(user, sender, err);
    if (r < 0)
        return r;
    r = sender_trial(sender, err);
    if (r < 0)
        return switching ? error_prefix(err, r, "as the user " SERVICE_USER) : r;

    printf("%s: the trial was accepted\n", sender->state_file.name);
    fflush(stdout);
    /* A library may have overwritten the entry since. */
    user = find_service_user(site);
    if (user)
        say_what_is_not_proved(user, sender);
    return 0;
}

int trial_run(const struct site *site, const char *name)
{
    char names[512] = "";
    for (size_t i = 0; i < delivery_count(site); i++) {
        text_append(names, sizeof(names), "%s%s", i ? ", " : "", state_file_at(site, i).name);
        if (!text_equal(state_file_at(site, i).name, name))
            continue;
        struct error err;
        if (try_destination(site, i, &err) >= 0)
            return program_finish(EXIT_DONE);
        log_error("%s: %s", name, err.text);
        return EXIT_FAILED;
    }
    return program_usage_error("%s has no destination named %s; it has %s", site->path, name,
                               names[0] ? names : "none");
}
