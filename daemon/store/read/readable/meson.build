sources += files(
  'copy.c',
  'read_error.c',
  'series_scan.c',
  'skipped.c',
  'virtual_tables.c',
  'walk.c',
)
