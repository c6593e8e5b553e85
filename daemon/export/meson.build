sources += files(
  'append.c',
  'axis.c',
  'columns.c',
  'csv.c',
  'curve.c',
  'export.c',
  'limits.c',
  'manifest.c',
  'plot.c',
  'reading.c',
  'words.c',
)
subdir('report')
