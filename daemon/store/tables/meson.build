sources += files(
  'alarm_memory.c',
  'alarms.c',
  'baselines.c',
  'channel_settings.c',
  'devices.c',
  'events.c',
  'pauses.c',
  'replacements.c',
  'segments.c',
  'shelves.c',
  'zero_changes.c',
)
