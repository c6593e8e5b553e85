#include "calc/round.h"

#include <sys/param.h>

int64_t round_length_ms(const struct chain *chain)
{
    int64_t length_ms = 1;

    for (size_t i = 0; i < chain->link_count; i++)
        length_ms = MAX(length_ms, chain->links[i].device->interval_ms);
    return length_ms;
}
