sources += files(
  'point.c',
  'rate.c',
  'round.c',
  'segments.c',
  'swap.c',
)
