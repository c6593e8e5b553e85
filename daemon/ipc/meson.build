sources += files(
  'protocol.c',
)
