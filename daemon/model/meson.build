sources += files(
  'body_field.c',
  'body_template.c',
  'event.c',
  'instrument_model.c',
  'sample.c',
  'site.c',
)
