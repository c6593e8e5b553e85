#include "forward/secrets.h"

#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>

#include "base/text.h"

static void locate(const struct site *site, const char *name, char *path, size_t size)
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    if (name[0] == '/') {
        text_copy(path, size, name);
        return;
    }
    if (credentials) {
        snprintf(path, size, "%s/%s", credentials, name);
        if (access(path, F_OK) == 0)
            return;
    }
    snprintf(path, size, "%s/%s", site->directory, name);
}

static int read_secret(const struct site *site, const char *name, char **secret, struct error *err)
{
    if (!name)
        return 0;
    char path[PATH_MAX];
    locate(site, name, path, sizeof(path));
    AUTO_FREE char *text = calloc(1, SECRET_MAX_BYTES + 2);
    if (!text)
        return error_no_memory(err);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    ssize_t length = fd < 0 ? -1 : read(fd, text, SECRET_MAX_BYTES + 1);
    if (length < 0)
        return error_errno(err, -errno, "cannot read %s", path);
    if (length > SECRET_MAX_BYTES)
        return error_set(err, -EFBIG, "%s is longer than %d bytes", path, SECRET_MAX_BYTES);

    while (length > 0 && (text[length - 1] == '\n' || text[length - 1] == '\r'))
        text[--length] = '\0';
    if (length == 0)
        return error_set(err, -EINVAL, "%s is empty", path);
    for (ssize_t i = 0; i < length; i++)
        if (iscntrl((unsigned char)text[i]))
            return error_set(err, -EINVAL, "%s must hold one line of text, and nothing else", path);
    *secret = TAKE(text);
    return 0;
}

int secrets_read(const struct site *site, const struct destination *destination,
                 struct secrets *secrets, struct error *err)
{
    struct secrets found = {0};
    int r = read_secret(site, destination->address_file, &found.address, err);
    if (r >= 0)
        r = read_secret(site, destination->password_file, &found.password, err);
    if (r >= 0)
        r = read_secret(site, destination->token_file, &found.token, err);
    if (r >= 0)
        r = read_secret(site, destination->secret_file, &found.body_secret, err);
    if (r >= 0 && !found.address) {
        found.address = strdup(destination->address);
        r = found.address ? 0 : error_no_memory(err);
    }
    if (r < 0) {
        secrets_clear(&found);
        return r;
    }
    *secrets = found;
    return 0;
}

void secrets_clear(struct secrets *secrets)
{
    free(secrets->address);
    free(secrets->password);
    free(secrets->token);
    free(secrets->body_secret);
    *secrets = (struct secrets){0};
}

static void hide(char *text, const char *secret)
{
    const size_t length = secret ? strlen(secret) : 0;
    for (char *at = text; length > 0 && (at = strstr(at, secret));) {
        const size_t stars = MIN(length, 3);
        memset(at, '*', stars);
        memmove(at + stars, at + length, strlen(at + length) + 1);
        at += stars;
    }
}

static void join_lines(char *text)
{
    char *end = text;
    for (const char *c = text; *c; c++) {
        if (!isspace((unsigned char)*c))
            *end++ = *c;
        else if (end != text && c[1] && !isspace((unsigned char)c[1]))
            *end++ = ' ';
    }
    *end = '\0';
}

void secrets_redact(const struct secrets *secrets, struct error *err)
{
    hide(err->text, secrets->password);
    hide(err->text, secrets->token);
    hide(err->text, secrets->body_secret);
    const char *host = secrets->address ? strstr(secrets->address, "://") : NULL;
    const char *rest = host ? strpbrk(host + 3, "/?") : NULL;
    if (rest && rest[1])
        hide(err->text, rest);
    join_lines(err->text);
    text_make_printable(err->text);
}
