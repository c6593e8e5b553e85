#include "delivery/state_file.h"

#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/lock_file.h"
#include "base/member.h"
#include "base/text.h"

#define STATE_FILE_VERSION 1
#define FILE_MODE 0640
/* The byte of the lock file that is locked as the mark. It is past the lock itself. */
#define BEHIND_BYTE (1 << 30)

struct state_path {
    char text[PATH_MAX];
};

struct escaped_name name_escape(const char *name)
{
    struct escaped_name escaped = {{0}};
    size_t length = 0;
    for (const char *c = name; *c && length + 3 < sizeof(escaped.text); c++) {
        if (isalnum((unsigned char)*c) || strchr("-_.", *c))
            escaped.text[length++] = *c;
        else
            length += (size_t)snprintf(escaped.text + length, 4, "%%%02X", (unsigned char)*c);
    }
    return escaped;
}

struct state_file state_file_at(const struct site *site, size_t index)
{
    static const char *const kinds[] = {
        [DESTINATION_POSTGRES] = "postgres", [DESTINATION_MQTT] = "mqtt",
        [DESTINATION_WEBHOOK] = "webhook",   [DESTINATION_SMTP] = "smtp",
        [DESTINATION_COMMAND] = "command",
    };
    if (index >= site->forward_count + site->notify_count)
        return (struct state_file){HEARTBEAT_NAME, HEARTBEAT_NAME, site->forward_state, NULL};
    const struct destination *destination = index < site->forward_count
                                                ? &site->forward[index]
                                                : &site->notify[index - site->forward_count];
    return (struct state_file){destination->name, kinds[destination->kind], site->forward_state,
                               destination};
}

static struct state_path path_of(const struct state_file *state_file, const char *ending)
{
    struct state_path path;
    if (state_file->destination)
        snprintf(path.text, sizeof(path.text), "%s/%s-%s.%s", state_file->folder, state_file->kind,
                 name_escape(state_file->name).text, ending);
    else
        snprintf(path.text, sizeof(path.text), "%s/%s.%s", state_file->folder, state_file->kind,
                 ending);
    return path;
}

int state_file_read(const struct state_file *state_file, struct delivery_status *delivery_status,
                    json_t **position, struct error *err)
{
    const struct state_path path = path_of(state_file, "json");
    AUTO_FCLOSE FILE *file = fopen(path.text, "re");
    if (!file)
        return errno == ENOENT ? 0 : error_errno(err, -errno, "cannot read %s", path.text);

    AUTO_JSON json_t *root = json_loadf(file, 0, NULL);
    if (member_integer(root, "version") > STATE_FILE_VERSION)
        return error_set(err, -EMEDIUMTYPE, "%s is from a newer plumb-forward", path.text);
    int failing, current;
    json_int_t complete_ms, success_ms, error_ms;
    const char *error;
    json_t *found;
    if (json_unpack(root, "{sb sb sI sI sI ss so}", "failing", &failing, "current", &current,
                    "complete_ms", &complete_ms, "success_ms", &success_ms, "error_ms", &error_ms,
                    "error", &error, "position", &found) < 0)
        return error_set(err, -EBADMSG, "%s is damaged", path.text);

    *delivery_status =
        (struct delivery_status){failing,
                                 current,
                                 complete_ms,
                                 success_ms,
                                 error_ms,
                                 .backlog = {.waiting = member_integer(root, "waiting"),
                                             .oldest_ms = member_integer(root, "oldest_waiting_ms"),
                                             .set_aside = member_integer(root, "set_aside")}};
    error_write(&delivery_status->backlog.last_set_aside, "%s",
                member_text(root, "last_set_aside"));
    text_copy(delivery_status->error.text, sizeof(delivery_status->error.text), error);
    *position = json_incref(found);
    return 1;
}

char *state_file_text(const struct delivery_status *delivery_status, json_t *position)
{
    const struct backlog *backlog = &delivery_status->backlog;
    AUTO_JSON json_t *root = json_pack(
        "{si sb sb sI sI sI so sI sI sI so sO}", "version", STATE_FILE_VERSION, "failing",
        delivery_status->failing, "current", delivery_status->current, "complete_ms",
        (json_int_t)delivery_status->complete_ms, "success_ms",
        (json_int_t)delivery_status->success_ms, "error_ms", (json_int_t)delivery_status->error_ms,
        "error", json_text(delivery_status->error.text), "waiting", (json_int_t)backlog->waiting,
        "oldest_waiting_ms", (json_int_t)backlog->oldest_ms, "set_aside",
        (json_int_t)backlog->set_aside, "last_set_aside", json_text(backlog->last_set_aside.text),
        "position", position);
    return root ? json_dumps(root, JSON_COMPACT) : NULL;
}

int state_file_write(const struct state_file *state_file, const char *text, struct error *err)
{
    const struct state_path draft = path_of(state_file, "new");
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    const int r =
        atomic_file_open_own(path_of(state_file, "json").text, draft.text, FILE_MODE, &file, err);
    if (r < 0)
        return r;
    if (fputs(text, atomic_file_stream(file)) < 0)
        return error_errno(err, -errno, "cannot write %s", draft.text);
    return atomic_file_commit(file, err);
}

int state_file_lock(const struct state_file *state_file, struct error *err)
{
    if (mkdir(state_file->folder, 0750) < 0 && errno != EEXIST)
        return error_errno(err, -errno, "cannot create %s", state_file->folder);
    const struct state_path path = path_of(state_file, "lock");
    const int fd = lock_file_take(path.text, FILE_MODE, err);
    if (fd == -EBUSY)
        return error_set(err, -EBUSY, "another plumb-forward is running: it holds %s", path.text);
    return fd;
}

bool state_file_is_locked(const struct state_file *state_file)
{
    return lock_file_is_held(path_of(state_file, "lock").text);
}

void state_file_mark_behind(int lock_fd, bool behind)
{
    struct flock mark = {.l_type = behind ? F_WRLCK : F_UNLCK, .l_start = BEHIND_BYTE, .l_len = 1};
    fcntl(lock_fd, F_OFD_SETLK, &mark);
}

bool state_file_is_marked_behind(const struct state_file *state_file)
{
    AUTO_CLOSE int fd = open(path_of(state_file, "lock").text, O_RDONLY | O_CLOEXEC);
    struct flock mark = {.l_type = F_RDLCK, .l_start = BEHIND_BYTE, .l_len = 1};
    return fd >= 0 && fcntl(fd, F_OFD_GETLK, &mark) == 0 && mark.l_type == F_WRLCK;
}
