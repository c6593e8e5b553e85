sources += files(
  'alarm_timer.c',
  'buses.c',
  'clock_watch.c',
  'fault_watch.c',
  'notifier.c',
  'reload.c',
  'status.c',
  'status_line.c',
  'verifier.c',
)
