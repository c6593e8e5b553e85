sources += files(
  'alarms.c',
  'baselines.c',
  'channel_settings.c',
  'devices.c',
  'events.c',
  'pauses.c',
  'replacements.c',
  'segments.c',
  'zero_changes.c',
)
