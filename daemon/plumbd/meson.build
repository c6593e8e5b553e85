plumbd_lifecycle = files('lifecycle.c')
executable('plumbd', 'check.c', 'main.c', plumbd_lifecycle, dependencies: plumb, install: true)
