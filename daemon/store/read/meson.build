sources += files(
  'alarm_basis.c',
  'answers.c',
  'availability.c',
  'backup.c',
  'catalog.c',
  'changes.c',
  'events.c',
  'integrity.c',
  'latest.c',
  'movement_basis.c',
  'paces.c',
  'past_limit.c',
  'points.c',
  'rate_past.c',
  'report_queries.c',
  'row_cursor.c',
  'stream.c',
  'values.c',
  'verification.c',
)

subdir('readable')
subdir('unsent')
