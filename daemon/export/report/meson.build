sources += files(
  'alarm_tables.c',
  'cautions.c',
  'channels.c',
  'contents.c',
  'html.c',
  'profile.c',
  'report.c',
  'scatter.c',
  'summary.c',
  'tables.c',
  'timeline.c',
  'verdicts.c',
)
sources += embed.process('report.css')
