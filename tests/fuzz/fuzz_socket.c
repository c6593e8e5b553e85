/* Sends each input to a real service, through its socket. Its serial ports do not exist. Whatever
 * comes back must be lines of JSON, each a reply or progress. */
#include <ftw.h>
#include <string.h>
#include <sys/socket.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "config/reader.h"
#include "drivers/instrument.h"
#include "ipc/protocol.h"
#include "plumbd/lifecycle.h"

/* Some commands never end; the client leaves after this long. */
#define PATIENCE_US (20 * US_PER_MS)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char topology[] =
    "database: log.db\n"
    "socket: control.sock\n"
    "interval: 1h\n"
    "buses:\n"
    "  - {name: deck, serial: a.tty, devices: [{name: pier1, model: solar2, address: 1}]}\n"
    "  - {name: pit, serial: b.tty, devices: [{name: gas, model: safeye800, address: 17}]}\n"
    "alarms: [{name: lean, channel: pier1.tilt_x, amber: 1}]\n";

static char folder[] = "/tmp/plumbd-fuzz-XXXXXX";
static sd_event *loop;
static struct plumbd *plumbd;
static struct sockaddr_un address;

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "fuzz_socket: %s\n", what);
    abort();
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void stop(void)
{
    struct error err;
    plumbd_stop(plumbd, "by the fuzzer", &err);
    sd_event_unref(loop);
    nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void start(void)
{
    log_set_level(LOG_EMERG);
    require(mkdtemp(folder) != NULL, "cannot make a folder");
    char path[64];
    snprintf(path, sizeof(path), "%s/site.yaml", folder);
    FILE *file = fopen(path, "w");
    require(file && fputs(topology, file) >= 0 && fclose(file) == 0, "cannot write the topology");

    AUTO_SITE const struct site *site = NULL;
    struct error err = {"cannot make the event loop"};
    require(site_read(path, drivers_models(), &site_findings_logged, &site) >= 0, "bad topology");
    require(sd_event_new(&loop) >= 0 &&
                plumbd_start(site, &(struct site_origin){0}, loop, &plumbd, &err) >= 0 &&
                control_address(site->socket, &address, &err) >= 0,
            err.text);
    atexit(stop);
}

static void check_lines(struct buffer *received)
{
    const char *end;
    while (received->size > 0 && (end = memchr(received->bytes, '\n', received->size))) {
        size_t size = (size_t)(end - received->bytes) + 1;
        AUTO_JSON json_t *line = json_loadb(received->bytes, size, 0, NULL);
        const json_t *ok = json_object_get(line, "ok");
        bool refusal = json_is_false(ok) && json_get_text(line, "code") &&
                       json_string_length(json_object_get(line, "error")) > 0;
        require(json_is_true(ok) || refusal || json_object_get(line, "progress"),
                "a line is neither a reply nor progress");
        buffer_drop(received, size);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!plumbd)
        start();
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    require(connect(fd, (const struct sockaddr *)&address, sizeof(address)) == 0, "cannot connect");
    send(fd, data, size, MSG_NOSIGNAL);
    shutdown(fd, SHUT_WR);

    struct buffer received = {0};
    int64_t deadline_us = clock_now_us() + PATIENCE_US;
    int ran;
    do {
        ran = sd_event_run(loop, US_PER_MS);
        require(ran >= 0, "the event loop has ended");
        char bytes[16384];
        ssize_t count = recv(fd, bytes, sizeof(bytes), 0);
        if (count == 0 || (count < 0 && errno != EAGAIN))
            break;
        require(buffer_add(&received, bytes, (size_t)MAX(count, 0)) == 0, "out of memory");
        check_lines(&received);
    } while (ran > 0 || clock_now_us() < deadline_us);
    buffer_clear(&received);
    return 0;
}
