/* Name lookup that can be abandoned, which getaddrinfo() alone cannot. */
#pragma once

#include <netdb.h>

#include "link/waiter.h"
#include "model/site.h"

struct lookup;

/* Finds the bus's host, for freeaddrinfo(). A lookup that outlasts the deadline goes on in
 * *pending, which starts as NULL, and the next call takes it up. -ENOTCONN or -ECANCELED. */
int lookup_host(const struct bus *bus, struct lookup **pending, struct waiter *waiter,
                int64_t deadline_us, struct addrinfo **addresses, struct error *err);

/* Never waits. Accepts NULL. */
void lookup_abandon(struct lookup *lookup);
