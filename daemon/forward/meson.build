# Only this program links the network libraries.
forward_libraries = [
  dependency('libcurl', version: '>= 7.85', required: get_option('forward')),
  dependency('libpq', version: '>= 12', required: get_option('forward'), include_type: 'system'),
  dependency('libmosquitto', version: '>= 2.0', required: get_option('forward')),
]
build_forward = true
foreach library : forward_libraries
  build_forward = build_forward and library.found()
endforeach

if build_forward
  executable('plumb-forward',
    'body.c',
    'broker.c',
    'command_run.c',
    'curl_transfer.c',
    'forward_rows.c',
    'heartbeat.c',
    'live_alarms.c',
    'mail.c',
    'main.c',
    'message.c',
    'mqtt.c',
    'notify.c',
    'notify_state.c',
    'open_alarms.c',
    'outbox.c',
    'outbox_fill.c',
    'outbox_json.c',
    'payload.c',
    'pg.c',
    'pg_copy.c',
    'postgres.c',
    'secrets.c',
    'sender.c',
    'trial.c',
    embed.process('../../schema/central/001-central.sql'),
    dependencies: [plumb, forward_libraries],
    install: true)
endif
