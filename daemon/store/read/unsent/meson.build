sources += files(
  'alarm_changes.c',
  'digest.c',
  'restore_check.c',
  'row_checksums.c',
  'short_read.c',
  'unsent_rows.c',
)
