migrations = embed.process('001-initial.sql', '002-alarms-and-corrections.sql', 'read-format-1.sql')
