#include "forward/secrets.h"

#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>

#include "base/text.h"

static bool find_credential(const char *name, char path[PATH_MAX])
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    if (!credentials || name[0] == '/')
        return false;
    snprintf(path, PATH_MAX, "%s/%s", credentials, name);
    return access(path, F_OK) == 0;
}

static int read_line(const char *path, char **secret, struct error *err)
{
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

/* With no `directory`, it reads only a credential. */
static int read_secret(const char *directory, const char *name, char **secret, struct error *err)
{
    char path[PATH_MAX];
    if (!name || *secret)
        return 0;
    if (find_credential(name, path))
        return read_line(path, secret, err);
    if (!directory)
        return 0;
    if (name[0] == '/')
        text_copy(path, sizeof(path), name);
    else
        snprintf(path, sizeof(path), "%s/%s", directory, name);

    const int r = read_line(path, secret, err);
    if (r == -EACCES)
        text_append(err->text, sizeof(err->text),
                    "; the service needs `sudo chown plumb-forward %s`, and a folder that it may "
                    "enter",
                    path);
    if (r == -ENOENT && name[0] != '/')
        text_append(err->text, sizeof(err->text),
                    "; if it is a systemd credential, the service needs LoadCredential=, and a "
                    "trial needs CREDENTIALS_DIRECTORY");
    return r;
}

static int read_all(const char *directory, const struct destination *destination,
                    struct secrets *secrets, struct error *err)
{
    int r = read_secret(directory, destination->address_file, &secrets->address, err);
    if (r >= 0)
        r = read_secret(directory, destination->password_file, &secrets->password, err);
    if (r >= 0)
        r = read_secret(directory, destination->token_file, &secrets->token, err);
    if (r >= 0)
        r = read_secret(directory, destination->secret_file, &secrets->body_secret, err);
    if (r >= 0 && directory && !secrets->address) {
        secrets->address = strdup(destination->address);
        r = secrets->address ? 0 : error_no_memory(err);
    }
    if (r < 0)
        secrets_clear(secrets);
    return r;
}

int secrets_read(const struct site *site, const struct destination *destination,
                 struct secrets *secrets, struct error *err)
{
    return read_all(site->directory, destination, secrets, err);
}

int secrets_read_credentials(const struct destination *destination, struct secrets *secrets,
                             struct error *err)
{
    return read_all(NULL, destination, secrets, err);
}

void secrets_clear(struct secrets *secrets)
{
    free(secrets->address);
    free(secrets->password);
    free(secrets->token);
    free(secrets->body_secret);
    *secrets = (struct secrets){0};
}

static bool copy_secret(const char *secret, char **copy)
{
    *copy = secret ? strdup(secret) : NULL;
    return *copy || !secret;
}

int secrets_copy(const struct secrets *secrets, struct secrets *copy, struct error *err)
{
    struct secrets made = {0};
    if (!copy_secret(secrets->address, &made.address) ||
        !copy_secret(secrets->password, &made.password) ||
        !copy_secret(secrets->token, &made.token) ||
        !copy_secret(secrets->body_secret, &made.body_secret)) {
        secrets_clear(&made);
        return error_no_memory(err);
    }
    *copy = made;
    return 0;
}
