sources += migrations
sources += files(
  'db.c',
  'format.c',
  'growth.c',
  'lock.c',
  'restore.c',
  'sql.c',
)

subdir('tables')
subdir('write')
subdir('read')
