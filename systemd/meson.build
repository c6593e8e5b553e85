services = ['plumbd']
if get_variable('build_forward', false)
  services += 'plumb-forward'
endif

# systemd looks in lib/ under both /usr and /usr/local, whatever the libdir.
foreach service : services + 'plumbd-backup'
  configure_file(input: service + '.service', output: service + '.service',
    command: ['sed', 's|=/usr/bin/|=@0@/|'.format(get_option('prefix') / get_option('bindir')),
              '@INPUT@'],
    capture: true, install_dir: 'lib/systemd/system')
endforeach
install_data('plumbd-backup.timer', install_dir: 'lib/systemd/system')

foreach service : services
  install_data(service + '.sysusers', rename: service + '.conf', install_dir: 'lib/sysusers.d')
endforeach
install_data('plumbd.tmpfiles', rename: 'plumbd.conf', install_dir: 'lib/tmpfiles.d')
