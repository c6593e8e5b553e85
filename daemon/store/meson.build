sources += migrations
sources += files(
  'db.c',
  'format.c',
  'growth.c',
  'lock.c',
  'sql.c',
)

subdir('tables')
subdir('write')
subdir('read')
