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
    'alarm_reader.c',
    'body.c',
    'broker.c',
    'command_run.c',
    'curl_transfer.c',
    'daemon_watch.c',
    'forward_rows.c',
    'heartbeat.c',
    'live_alarms.c',
    'live_view.c',
    'mail.c',
    'main.c',
    'message.c',
    'message_words.c',
    'mqtt.c',
    'mqtt_status.c',
    'notify.c',
    'notify_state.c',
    'open_alarms.c',
    'outbox.c',
    'outbox_fill.c',
    'outbox_json.c',
    'past_rows.c',
    'payload.c',
    'pg.c',
    'pg_copy.c',
    'postgres.c',
    'row_merge.c',
    'secrets.c',
    'sender.c',
    'subscription.c',
    'telling.c',
    'trial.c',
    embed.process('../../schema/central/001-central.sql'),
    dependencies: [plumb, forward_libraries],
    install: true)
endif
