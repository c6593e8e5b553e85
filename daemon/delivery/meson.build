sources += files(
  'checksums.c',
  'delivery.c',
  'forward_position.c',
  'forward_position_json.c',
  'forwarded.c',
  'sent_again.c',
  'state_file.c',
  'unheard.c',
)
