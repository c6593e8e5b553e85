# Every tests/unit/test_*.c is a cmocka program, and every tests/fuzz/fuzz_*.c a libFuzzer one.
# The other C files of the same folder are their helpers.
lister = find_program('list-sources')

# The harness runs these. They need no cmocka, which the benchmarks do without.
if not get_option('tests').disabled()
  executable('log_tool', 'tools/log_tool.c', dependencies: plumb)
  executable('engine_tool', 'tools/engine_tool.c', 'tools/engine_store.c', dependencies: plumb)
  executable('writer_tool', 'tools/writer_tool.c', dependencies: plumb)
endif

cmocka = dependency('cmocka', required: get_option('tests'))
if cmocka.found()
  helpers = static_library('unit-helpers', run_command(lister, 'unit', '', check: true).stdout().split(),
    dependencies: [plumb, cmocka])
  foreach source : run_command(lister, 'unit', 'test_', check: true).stdout().split()
    name = source.split('/')[1].split('.')[0]
    test(name, executable(name, source, link_with: helpers, dependencies: [plumb, cmocka]))
  endforeach

  # Libraries that system tests preload into the real programs.
  foreach source : run_command(lister, 'system', 'shim_', check: true).stdout().split()
    shared_module(source.split('/')[1].split('.')[0], source,
      name_prefix: '', override_options: ['b_sanitize=none'])
  endforeach
endif

if get_option('fuzz')
  helpers = run_command(lister, 'fuzz', '', check: true).stdout().split()
  foreach source : run_command(lister, 'fuzz', 'fuzz_', check: true).stdout().split()
    executable(source.split('/')[1].split('.')[0], source, helpers, plumbd_lifecycle,
      dependencies: plumb, link_args: '-fsanitize=fuzzer')
  endforeach
endif
