/* A UTC clock that a test can step. FAKE_CLOCK names a file of three 64-bit numbers: an offset in
 * microseconds, whether the clock is synchronised, and how often the board has been booted again.
 * The monotonic clock is left alone. */
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <systemd/sd-id128.h>
#include <time.h>
#include <unistd.h>

static const volatile struct {
    int64_t offset_us, synchronised, reboots;
} * setting;

__attribute__((constructor)) static void map_setting(void)
{
    const char *path = getenv("FAKE_CLOCK");
    int fd = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    void *mapped = mmap(NULL, sizeof(*setting), PROT_READ, MAP_SHARED, fd, 0);

    if (mapped == MAP_FAILED)
        abort();
    close(fd);
    setting = mapped;
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int r = (int)syscall(SYS_clock_gettime, clock, now);

    if (r == 0 && clock == CLOCK_REALTIME && setting) {
        int64_t us = (int64_t)now->tv_sec * 1000000 + now->tv_nsec / 1000 + setting->offset_us;
        *now = (struct timespec){.tv_sec = us / 1000000, .tv_nsec = (long)(us % 1000000) * 1000};
    }
    return r;
}

int adjtimex(struct timex *state)
{
    state->maxerror = setting->synchronised ? 1000 : 16000000;
    state->status = setting->synchronised ? 0 : STA_UNSYNC;
    return setting->synchronised ? TIME_OK : TIME_ERROR;
}

int sd_id128_get_boot(sd_id128_t *ret)
{
    int (*real)(sd_id128_t *);

    *(void **)&real = dlsym(RTLD_NEXT, "sd_id128_get_boot");
    const int r = real(ret);
    ret->qwords[0] += (uint64_t)setting->reboots;
    return r;
}
