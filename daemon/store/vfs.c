#include "store/vfs.h"

#include <pthread.h>

#include "base/atomic_file.h"
#include "store/unsynced.h"
#include "store/wal_index.h"

#define VFS_NAME "plumbd"

/* A database or its WAL. The system's own file follows it in memory. */
struct vfs_file {
    sqlite3_file base;
    sqlite3_file *real;
    const char *path;
    bool writable;
    struct unsynced unsynced;
    struct vfs_file *database; /* itself, unless it is a WAL */
    struct wal_index index;    /* a database's */
};

static sqlite3_vfs *system_vfs;

static struct vfs_file *file_of(sqlite3_file *base)
{
    return (struct vfs_file *)base;
}

#define CALL_REAL(base, method, ...)                                                               \
    file_of(base)->real->pMethods->method(file_of(base)->real, ##__VA_ARGS__)

static bool is_wal(sqlite3_file *base)
{
    return file_of(base)->database != file_of(base);
}

static bool is_lost(sqlite3_file *base)
{
    return file_of(base)->database->index.lost;
}

static int file_close(sqlite3_file *base)
{
    const int code = file_of(base)->real->pMethods ? CALL_REAL(base, xClose) : SQLITE_OK;

    if (!is_wal(base))
        wal_index_forget(&file_of(base)->index);
    unsynced_free(&file_of(base)->unsynced);
    return code;
}

static int file_read(sqlite3_file *base, void *bytes, int count, sqlite3_int64 offset)
{
    return is_lost(base) ? SQLITE_IOERR_READ : CALL_REAL(base, xRead, bytes, count, offset);
}

static int file_write(sqlite3_file *base, const void *bytes, int count, sqlite3_int64 offset)
{
    struct vfs_file *file = file_of(base);

    return is_lost(base) ? SQLITE_IOERR_WRITE
                         : unsynced_write(&file->unsynced, file->real, bytes, count, offset);
}

static int file_truncate(sqlite3_file *base, sqlite3_int64 size)
{
    return is_lost(base) ? SQLITE_IOERR_TRUNCATE : CALL_REAL(base, xTruncate, size);
}

static int file_sync(sqlite3_file *base, int flags)
{
    struct vfs_file *file = file_of(base);

    return unsynced_sync(&file->unsynced, file->real, file->path, flags);
}

static int file_size(sqlite3_file *base, sqlite3_int64 *size)
{
    return CALL_REAL(base, xFileSize, size);
}

static int file_lock(sqlite3_file *base, int level)
{
    return is_lost(base) ? SQLITE_IOERR_LOCK : CALL_REAL(base, xLock, level);
}

static int file_unlock(sqlite3_file *base, int level)
{
    return CALL_REAL(base, xUnlock, level);
}

static int file_check_reserved_lock(sqlite3_file *base, int *reserved)
{
    return CALL_REAL(base, xCheckReservedLock, reserved);
}

static int file_control(sqlite3_file *base, int operation, void *argument)
{
    return CALL_REAL(base, xFileControl, operation, argument);
}

static int file_sector_size(sqlite3_file *base)
{
    return CALL_REAL(base, xSectorSize);
}

static int file_characteristics(sqlite3_file *base)
{
    return CALL_REAL(base, xDeviceCharacteristics);
}

static int index_map(sqlite3_file *base, int number, int bytes, int extend, void volatile **region)
{
    int code = CALL_REAL(base, xShmMap, number, bytes, extend, region);

    if ((code != SQLITE_OK && code != SQLITE_READONLY) || !*region)
        return code;
    if (!wal_index_add_region(&file_of(base)->index, (void *)*region, (size_t)bytes))
        code = SQLITE_NOMEM;
    else if (is_lost(base))
        code = SQLITE_IOERR_SHMMAP;
    else
        return code;
    *region = NULL;
    return code;
}

static int index_lock(sqlite3_file *base, int first, int count, int flags)
{
    if ((flags & SQLITE_SHM_LOCK) && is_lost(base))
        return SQLITE_IOERR_SHMLOCK;
    return CALL_REAL(base, xShmLock, first, count, flags);
}

static void index_barrier(sqlite3_file *base)
{
    CALL_REAL(base, xShmBarrier);
}

static int index_unmap(sqlite3_file *base, int delete)
{
    wal_index_drop_regions(&file_of(base)->index);
    return CALL_REAL(base, xShmUnmap, delete);
}

/* Version 2 has no way to map the database itself. */
static const sqlite3_io_methods methods = {
    .iVersion = 2,
    .xClose = file_close,
    .xRead = file_read,
    .xWrite = file_write,
    .xTruncate = file_truncate,
    .xSync = file_sync,
    .xFileSize = file_size,
    .xLock = file_lock,
    .xUnlock = file_unlock,
    .xCheckReservedLock = file_check_reserved_lock,
    .xFileControl = file_control,
    .xSectorSize = file_sector_size,
    .xDeviceCharacteristics = file_characteristics,
    .xShmMap = index_map,
    .xShmLock = index_lock,
    .xShmBarrier = index_barrier,
    .xShmUnmap = index_unmap,
};

/* Through SQLite's descriptor: closing another one would drop this process's locks on the file. */
static int sync_as_found(sqlite3_file *base, const char *path)
{
    struct error err;

    const int code = file_sync(base, SQLITE_SYNC_FULL);
    if (code != SQLITE_OK)
        return code;
    const int r = atomic_file_sync_name(path, &err);
    if (r >= 0)
        return SQLITE_OK;
    errno = -r;
    return SQLITE_IOERR_DIR_FSYNC;
}

static int open_file(sqlite3_vfs *vfs, const char *path, sqlite3_file *base, int flags, int *got)
{
    struct vfs_file *file = file_of(base);
    int got_flags = 0;
    (void)vfs;

    if (!path || !(flags & (SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_WAL)))
        return system_vfs->xOpen(system_vfs, path, base, flags, got);

    *file = (struct vfs_file){
        .real = (sqlite3_file *)(file + 1),
        .path = path,
        .database = flags & SQLITE_OPEN_WAL ? file_of(sqlite3_database_file_object(path)) : file,
    };
    if (!is_wal(base))
        wal_index_watch(&file->index, path);

    int code = system_vfs->xOpen(system_vfs, path, file->real, flags, &got_flags);
    file->writable = got_flags & SQLITE_OPEN_READWRITE;
    if (code == SQLITE_OK && file->writable && file->database->writable)
        code = sync_as_found(base, path);
    if (code != SQLITE_OK) {
        const int saved_errno = errno;

        file_close(base);
        errno = saved_errno;
        return code;
    }
    base->pMethods = &methods;
    if (got)
        *got = got_flags;
    return SQLITE_OK;
}

static void register_vfs(void)
{
    static sqlite3_vfs vfs;

    system_vfs = sqlite3_vfs_find(NULL);
    if (!system_vfs)
        return;
    vfs = *system_vfs;
    vfs.zName = VFS_NAME;
    vfs.szOsFile += (int)sizeof(struct vfs_file);
    vfs.xOpen = open_file;
    sqlite3_vfs_register(&vfs, 0);
}

const char *vfs_name(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, register_vfs);
    return VFS_NAME;
}

bool vfs_has_lost_index(sqlite3 *handle)
{
    sqlite3_file *base = NULL;

    return sqlite3_file_control(handle, "main", SQLITE_FCNTL_FILE_POINTER, &base) == SQLITE_OK &&
           base->pMethods == &methods && is_lost(base);
}
