sources += files(
  'ld.c',
  'ld_frame.c',
  'ld_settings.c',
  'ld_stream.c',
  'line_exchange.c',
  'spectron_frame.c',
  'spectrotilt.c',
  'spectrotilt_settings.c',
)
