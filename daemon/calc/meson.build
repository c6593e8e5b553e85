sources += files(
  'chain.c',
  'movement.c',
  'point.c',
  'rate.c',
  'rate_history.c',
  'round.c',
  'segments.c',
  'sensor_history.c',
  'sensor_identity.c',
  'shows_movement.c',
  'swap.c',
  'tracker.c',
)
