sources += files(
  'point.c',
  'rate.c',
  'round.c',
  'segments.c',
  'shows_movement.c',
  'swap.c',
)
