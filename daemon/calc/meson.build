sources += files(
  'point.c',
  'rate.c',
  'segments.c',
  'swap.c',
)
