sources += migrations
sources += files(
  'checkpoint.c',
  'companion.c',
  'db.c',
  'format.c',
  'growth.c',
  'location.c',
  'lock.c',
  'restore.c',
  'sql.c',
  'unsynced.c',
  'vfs.c',
  'wal_index.c',
)

subdir('tables')
subdir('salvage')
subdir('write')
subdir('read')
