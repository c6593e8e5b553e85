executable('plumbctl', 'complete.c', 'help.c', 'main.c', 'parse.c',
  dependencies: plumb, install: true)
