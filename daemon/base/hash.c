#include "base/hash.h"

#include <string.h>

#define FNV_PRIME UINT64_C(0x100000001b3)

uint64_t hash_text(uint64_t hash, const char *text)
{
    for (const char *c = text ? text : ""; *c; c++)
        hash = (hash ^ (unsigned char)*c) * FNV_PRIME;
    return hash * FNV_PRIME;
}

/* By its bits, since SQLite's text for a real may change from one version to the next. */
uint64_t hash_number(uint64_t hash, double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof(bits));
    for (int shift = 0; shift < 64; shift += 8)
        hash = (hash ^ ((bits >> shift) & 0xff)) * FNV_PRIME;
    return hash;
}

int64_t hash_finish(uint64_t hash)
{
    return (int64_t)((hash ^ hash << 32) >> 12) + 1;
}
