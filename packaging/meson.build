completions = get_option('datadir') / 'bash-completion/completions'
install_data('completion.bash', rename: 'plumbctl', install_dir: completions)
foreach program : services + 'plumbsim'
  install_symlink(program, pointing_to: 'plumbctl', install_dir: completions)
endforeach

install_data('plumbd-backup', 'plumbd-storage', install_dir: get_option('bindir'),
  install_mode: 'rwxr-xr-x')

meson.add_install_script('finish-install', default_topology)
