sources += files(
  'health.c',
  'health_checks.c',
  'metrics.c',
  'overview.c',
)
