sources += files(
  'alarm_rows.c',
  'batch.c',
  'delivery.c',
  'positions.c',
  'restore_check.c',
  'row_checksums.c',
  'series_cursor.c',
  'snapshot.c',
  'state_file.c',
)
