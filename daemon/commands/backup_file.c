#include "commands/backup_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "store/db.h"

int backup_file_check(const char *path, struct error *err)
{
    AUTO_DB struct db *db = NULL;
    struct stat file;

    if (stat(path, &file) < 0 || faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) < 0)
        return error_errno(err, -errno, "cannot read %s", path);
    if (!S_ISREG(file.st_mode))
        return error_set(err, -EINVAL, "%s is not a file", path);

    /* The messages of db_open_reading() are about the key `database`. */
    const int r = db_open_reading(path, &db, err);
    if (r == -ENOENT)
        return error_set(err, r, "%s is empty", path);
    if (r == -EMEDIUMTYPE)
        return error_set(err, r, "%s is a database of another program, or of a newer plumbd", path);
    return r == -EUCLEAN ? 0 : r;
}
