manual = get_option('prefix') / get_option('datadir') / 'doc/plumbd/manual'
install_subdir('.', exclude_files: 'meson.build', install_dir: manual)
install_subdir('../schema', exclude_files: 'meson.build',
  install_dir: get_option('datadir') / 'doc/plumbd')

# Page, name, section and summary.
man_pages = [
  ['plumbd.md', 'plumbd', '8', 'log structural monitoring instruments to SQLite'],
  ['plumbd-backup.md', 'plumbd-backup', '8', 'keep backups of a plumbd database'],
  ['plumbd-storage.md', 'plumbd-storage', '8', 'move a plumbd database to another disk'],
  ['plumbctl.md', 'plumbctl', '1', 'inspect, commission and report on a plumbd site'],
  ['plumbsim.md', 'plumbsim', '1', 'simulate the instruments of a plumbd site'],
  ['configuration.md', 'plumbd.yaml', '5', 'the topology of a plumbd site'],
  ['sql.md', 'plumbd-sql', '7', 'the SQL views of a plumbd log'],
]
if 'plumb-forward' in services
  man_pages += [
    ['plumb-forward.md', 'plumb-forward', '8', 'send a plumbd log and its alarms off the site'],
  ]
endif

lowdown = find_program('lowdown', required: get_option('man'))
make_man = find_program('../packaging/make-man')
foreach page : lowdown.found() ? man_pages : []
  custom_target(input: page[0], output: page[1] + '.' + page[2],
    command: [make_man, lowdown, '@INPUT@', page[1], page[2], page[3], meson.project_version(),
              manual],
    capture: true, install: true, install_dir: get_option('mandir') / 'man' + page[2])
endforeach
