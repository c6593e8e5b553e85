sources += files(
  'client.c',
  'control.c',
  'listener.c',
  'pending_call.c',
)
