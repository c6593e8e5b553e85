sources += files(
  'event.c',
  'instrument_model.c',
  'sample.c',
  'site.c',
)
