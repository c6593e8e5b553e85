sources += files('judge.c', 'roster.c', 'sentry.c', 'settling.c', 'standing.c', 'watch.c')
