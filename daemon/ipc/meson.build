sources += files(
  'daemon_socket.c',
  'protocol.c',
)
