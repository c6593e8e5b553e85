sources += files(
  'basis_file.c',
  'inspect.c',
  'lost_polls.c',
  'page_file.c',
  'readings_copy.c',
  'rebuild.c',
  'salvage.c',
  'salvage_file.c',
  'source_db.c',
  'table_copy.c',
  'table_row.c',
  'table_walk.c',
)
