-- Shows the tables of format 1 as the first part of migration 002 would leave them, for a connection
-- that may not write. A temporary view hides the table of the same name.

CREATE TEMP VIEW zero_change AS SELECT *, 0 AS takes_edits, 0 AS serial_only FROM main.splice;
CREATE TEMP VIEW channel_settings AS SELECT * FROM main.gauge;
CREATE TEMP VIEW segment AS SELECT * FROM main.span;
CREATE TEMP VIEW segmented_channel AS SELECT * FROM main.track;

CREATE TEMP VIEW log AS
SELECT *, 0 AS commit_number, NULL AS verified_ms, NULL AS verifying_series, NULL AS verifying_ms,
       NULL AS rebuild
FROM main.log;

CREATE TEMP VIEW progress AS
SELECT *, 0 AS commit_number, NULL AS clock_id, NULL AS first_clock_id FROM main.progress;

CREATE TEMP VIEW series AS
SELECT *, NULL AS placed, id AS sequence, 'polled' AS origin, NULL AS import_id,
       NULL AS clock_id, 0 AS shift_ms, NULL AS moving_ms
FROM main.series;

CREATE TEMP VIEW channel AS SELECT *, NULL AS formula FROM main.channel;

CREATE TEMP VIEW alarm AS
SELECT *, 'level' AS kind, NULL AS uid, NULL AS peak, 0 AS peak_beyond_range,
       NULL AS low_side, NULL AS problem,
       'reading' AS cause, NULL AS who, NULL AS end_cause, NULL AS end_who, NULL AS end_value,
       NULL AS raised_clock_id, NULL AS ended_clock_id, NULL AS acknowledged_clock_id,
       0 AS shift_ms, NULL AS ended_ms
FROM main.alarm;

CREATE TEMP VIEW alarm_memory AS
SELECT *, NULL AS blind_since_ms, NULL AS last_value, 0 AS swing_run, NULL AS unchanged_raw,
       0 AS unchanged_ms, NULL AS limits_digest, NULL AS scales_digest, NULL AS zero_number,
       NULL AS replaced_ms
FROM main.alarm_memory;

CREATE TEMP VIEW device AS
SELECT *, NULL AS paused_ms, NULL AS replaced_ms, NULL AS replaced_by,
       serial_number AS known_serial_number, 0 AS carried_zeroing, NULL AS paused_clock_id
FROM main.device;

CREATE TEMP VIEW outage AS
SELECT *, NULL AS interval_ms, NULL AS clock_id, 0 AS shift_ms FROM main.outage;
