sources += migrations
sources += files(
  'companion.c',
  'db.c',
  'format.c',
  'growth.c',
  'lock.c',
  'sql.c',
)

subdir('tables')
subdir('salvage')
subdir('write')
subdir('read')
