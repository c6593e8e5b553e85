#include "store/read/readable/read_error.h"

#include "store/sql.h"

bool read_error_was_met(struct db *db)
{
    int code = 0;

    sqlite3_file_control(sql_handle(db), "main", SQLITE_FCNTL_LAST_ERRNO, &code);
    return code != 0;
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
