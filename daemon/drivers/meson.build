sources += files(
  'dcl2.c',
  'decode.c',
  'driver_table.c',
  'inclinometer.c',
  'instrument.c',
  'modbus.c',
  'plan.c',
  'registers.c',
  'resync.c',
  'safeye.c',
  'safeye_actions.c',
  'safeye_settings.c',
  'safeye_state.c',
  'setting.c',
  'solar2.c',
)
subdir('line')
