sources += files(
  'delivery.c',
  'forward_position.c',
  'forwarded.c',
  'state_file.c',
)
