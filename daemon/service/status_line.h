/* The state of the whole site in one line, for `systemctl status`. */
#pragma once

#include "service/service.h"

struct status_line {
    char text[2048];
};

/* `3 of 4 devices online; offline: pier2; amber alarm: pier1-lean`. It holds no times and no
 * counters, so it changes only when something has happened. */
struct status_line service_status_line(const struct service *service);
