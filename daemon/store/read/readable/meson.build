sources += files(
  'copy.c',
  'read_error.c',
  'scan.c',
  'skipped.c',
  'tables.c',
  'walk.c',
)
