sources += files(
  'bus_health.c',
  'poller.c',
  'rounds.c',
  'schedule.c',
)
