#include "control/listener.h"

#include <libgen.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "ipc/protocol.h"

#define SOCKET_MODE 0660
#define DIRECTORY_MODE 0750
#define BACKLOG 128

static int new_socket(struct error *err)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return fd < 0 ? error_errno(err, -errno, "cannot create a socket") : fd;
}

static int refuse_taken(int fd, const char *path, struct error *err)
{
    struct ucred peer;
    socklen_t size = sizeof(peer);
    char holder[32] = "another process";
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.pid > 0)
        snprintf(holder, sizeof(holder), "process %d", (int)peer.pid);
    return error_set(err, -EADDRINUSE,
                     "%s is already listening on %s; stop it, or set another `socket`", holder,
                     path);
}

static int clear_stale(const struct sockaddr_un *address, struct error *err)
{
    const char *path = address->sun_path;
    struct stat status;
    if (lstat(path, &status) < 0)
        return 0; /* bind() will say what is wrong, if anything is */
    if (!S_ISSOCK(status.st_mode))
        return error_set(err, -EEXIST, "%s is not a socket; move it away, or set another `socket`",
                         path);

    AUTO_CLOSE int fd = new_socket(err);
    if (fd < 0)
        return fd;
    if (connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 || errno == EAGAIN)
        return refuse_taken(fd, path, err);
    if (errno != ECONNREFUSED && errno != ENOENT)
        return error_errno(err, -errno, "cannot tell whether %s is in use", path);
    if (unlink(path) < 0 && errno != ENOENT)
        return error_errno(err, -errno, "cannot remove the stale socket %s", path);
    return 0;
}

/* Under systemd it is there already. */
static int make_directory(struct sockaddr_un address, struct error *err)
{
    const char *directory = dirname(address.sun_path);
    if (access(directory, F_OK) < 0 && mkdir(directory, DIRECTORY_MODE) < 0 && errno != EEXIST)
        return error_errno(err, -errno, "cannot create %s for the `socket`", directory);
    return 0;
}

int listener_open(struct listener *listener, const char *path, struct error *err)
{
    struct sockaddr_un address;
    int r = control_address(path, &address, err);
    if (r >= 0)
        r = make_directory(address, err);
    if (r >= 0)
        r = clear_stale(&address, err);
    if (r < 0)
        return r;

    AUTO_CLOSE int fd = new_socket(err);
    if (fd < 0)
        return fd;
    if (bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
        return error_errno(err, -errno, "cannot create the `socket` %s", path);

    /* No one can connect before listen(), so the mode is never too wide. */
    struct stat status;
    if (chmod(path, SOCKET_MODE) < 0 || lstat(path, &status) < 0 || listen(fd, BACKLOG) < 0) {
        r = error_errno(err, -errno, "cannot listen on %s", path);
        unlink(path);
        return r;
    }
    *listener = (struct listener){path, TAKE_FD(fd), status.st_dev, status.st_ino};
    return 0;
}

void listener_close(struct listener *listener)
{
    if (!listener->path)
        return;
    struct stat status;
    if (lstat(listener->path, &status) == 0 && status.st_dev == listener->device &&
        status.st_ino == listener->inode)
        unlink(listener->path);
    close(listener->fd);
    listener->path = NULL;
}
