sources += files(
  'committer.c',
  'db_file.c',
  'feed.c',
  'layout.c',
  'merge.c',
  'outages.c',
  'queue.c',
  'retention.c',
  'series.c',
  'transaction.c',
  'writer.c',
)
