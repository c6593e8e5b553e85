sources += files(
  'alarm_row.c',
  'alarm_status.c',
  'engine.c',
  'engine_setup.c',
  'engine_storage.c',
  'evaluate.c',
  'inputs.c',
  'limit.c',
  'monitor.c',
  'state.c',
  'stored.c',
  'transitions.c',
)
