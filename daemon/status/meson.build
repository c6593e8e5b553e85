sources += files(
  'alarm_words.c',
  'health.c',
  'health_checks.c',
  'metrics.c',
  'overview.c',
)
