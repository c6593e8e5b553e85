plumbctl_sources = files(
  'commands.c',
  'complete.c',
  'ctl.c',
  'health.c',
  'help.c',
  'main.c',
  'metrics.c',
  'operate.c',
  'parse.c',
  'request.c',
  'status.c',
)
subdir('commission')
subdir('movement')
subdir('records')

executable('plumbctl', plumbctl_sources, dependencies: plumb, install: true)
