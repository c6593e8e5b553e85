sources += files(
  'instrument_model.c',
  'sample.c',
  'site.c',
)
