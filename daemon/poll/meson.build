sources += files(
  'bus_health.c',
  'poller.c',
  'rounds.c',
  'rounds_turn.c',
  'schedule.c',
)
