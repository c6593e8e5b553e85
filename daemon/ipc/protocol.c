#include "ipc/protocol.h"

#include <string.h>
#include <sys/socket.h>

int control_address(const char *path, struct sockaddr_un *address, struct error *err)
{
    size_t length = strlen(path);
    if (length >= sizeof(address->sun_path))
        return error_set(err, -ENAMETOOLONG,
                         "%s is too long for a socket; set `socket` to a path of at most %zu bytes",
                         path, sizeof(address->sun_path) - 1);
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(address->sun_path, path, length + 1);
    return 0;
}
