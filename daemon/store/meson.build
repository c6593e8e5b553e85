sources += migrations
sources += files(
  'checkpoint.c',
  'db.c',
  'format.c',
  'growth.c',
  'lock.c',
  'sql.c',
  'unsynced.c',
  'vfs.c',
  'wal_index.c',
)

subdir('tables')
subdir('write')
subdir('read')
