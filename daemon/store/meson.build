sources += migrations
sources += files(
  'db.c',
  'format.c',
  'growth.c',
  'location.c',
  'lock.c',
  'sql.c',
)

subdir('tables')
subdir('write')
subdir('read')
