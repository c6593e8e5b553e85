sources += files(
  'digest.c',
  'restore_check.c',
  'row_checksums.c',
  'short_read.c',
  'unsent_alarms.c',
  'unsent_changes.c',
  'unsent_records.c',
  'unsent_rows.c',
)
