sources += files(
  'action.c',
  'commands.c',
  'frame_meaning.c',
  'frame_meaning_modbus.c',
  'inspect.c',
  'move.c',
  'outcome.c',
  'scan.c',
  'set.c',
  'target.c',
  'trace.c',
)
