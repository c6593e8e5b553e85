sources += files(
  'digest.c',
  'logged_alarm.c',
  'restore_check.c',
  'row_checksums.c',
  'short_read.c',
  'unsent_records.c',
  'unsent_rows.c',
)
