sources += files(
  'buses.c',
  'clock_watch.c',
  'notifier.c',
  'reload.c',
  'status.c',
  'status_line.c',
)
subdir('movement')
