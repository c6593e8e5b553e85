#include "store/read/readable/read_error.h"

#include "store/sql.h"

bool read_error_was_met(struct db *db)
{
    sqlite3_file *wal = NULL;
    int in_file = 0, in_wal = 0;

    sqlite3_file_control(sql_handle(db), "main", SQLITE_FCNTL_LAST_ERRNO, &in_file);
    sqlite3_file_control(sql_handle(db), "main", SQLITE_FCNTL_JOURNAL_POINTER, &wal);
    if (wal && wal->pMethods)
        wal->pMethods->xFileControl(wal, SQLITE_FCNTL_LAST_ERRNO, &in_wal);
    return in_file != 0 || in_wal != 0;
}

int read_error_tell_apart(struct db *db, int code, struct error *err)
{
    if (code != -EUCLEAN || !db || !read_error_was_met(db))
        return code;
    return error_set(err, -EBADMSG, "the disk cannot read a part of the file");
}

int read_error_check_card(struct db *db, struct error *err)
{
    sqlite3_file *file = NULL;
    char header[100];

    /* Through SQLite's own descriptor, since closing another would drop its locks. */
    sqlite3_file_control(sql_handle(db), "main", SQLITE_FCNTL_FILE_POINTER, &file);
    if (file && file->pMethods->xRead(file, header, sizeof(header), 0) == SQLITE_OK)
        return 0;
    return error_set(err, -EIO, "no part of the database can be read; check the card or the disk");
}
