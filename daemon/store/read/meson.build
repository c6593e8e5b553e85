sources += files(
  'availability.c',
  'backup.c',
  'catalog.c',
  'events.c',
  'latest.c',
  'measure.c',
  'movement_basis.c',
  'points.c',
  'report_queries.c',
  'row_cursor.c',
  'stream.c',
  'values.c',
)

subdir('unsent')
