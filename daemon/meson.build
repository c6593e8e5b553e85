# Each folder uses only those listed before it.
sources = []
subdir('base')
subdir('model')
subdir('calc')
subdir('config')
subdir('link')
subdir('drivers')
subdir('alarm')
subdir('delivery')
subdir('store')
subdir('poll')
subdir('export')
subdir('status')
subdir('ipc')
subdir('service')
subdir('commands')
subdir('control')

libraries = [
  dependency('threads'),
  dependency('libmodbus', version: '>= 3.1.6', include_type: 'system'),
  dependency('libsystemd', version: '>= 247'),
  dependency('yaml-0.1'),
  dependency('sqlite3', version: '>= 3.38'),
  dependency('jansson', version: '>= 2.13'),
  cc.find_library('m'),
]
plumb = declare_dependency(
  link_with: static_library('plumb', sources, dependencies: libraries),
  # Only other libraries call it, so the linker would not take it from the archive.
  link_whole: static_library('time32', 'base/time32.c'),
  include_directories: '.',
  dependencies: libraries)

subdir('plumbd')
subdir('plumbctl')
subdir('forward')
subdir('sim')
