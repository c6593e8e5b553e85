-- Format 2. 001-initial.sql explains the tables that this file does not create; every view is here.
--
-- The migration rewrites no reading, so it takes no longer and no more room on a large database.
--
-- A reader that may not write runs read-format-1.sql in place of the first part, and then the second
-- part with every table and view temporary. Whatever the first part does to a table, that file must
-- imitate.

-- == Changes to the tables of format 1 ==

DROP VIEW alarms;
DROP VIEW baselines;
DROP VIEW profiles;
DROP VIEW private_round;
DROP VIEW private_link_reading;
DROP VIEW private_hourly_movement;
DROP VIEW private_hourly_change;
DROP VIEW movement;
DROP VIEW private_movement;
DROP VIEW private_change;
DROP VIEW private_spanned;
DROP VIEW private_tracked;
DROP VIEW events;
DROP VIEW outages;
DROP VIEW devices;
DROP VIEW hourly;
DROP VIEW private_unrolled;
DROP VIEW private_rollup;
DROP VIEW latest;
DROP VIEW private_newest;
DROP VIEW readings;
DROP VIEW private_reading;
DROP VIEW private_raw;

ALTER TABLE splice RENAME TO zero_change;
ALTER TABLE gauge RENAME TO channel_settings;
ALTER TABLE span RENAME TO segment;
ALTER TABLE track RENAME TO segmented_channel;

-- Each commit leaves its number, so that after a failure the writer can tell whether it landed. The
-- number goes in a row of `progress`, which the commit rewrites anyway, or failing that in `log`.
ALTER TABLE log ADD COLUMN commit_number INTEGER NOT NULL DEFAULT 0;
ALTER TABLE progress ADD COLUMN commit_number INTEGER NOT NULL DEFAULT 0;

-- The last time that the whole database was read for damage. While that is under way, the series and
-- the time that it has reached, so that it goes on from there after a restart.
ALTER TABLE log ADD COLUMN verified_ms INTEGER;
ALTER TABLE log ADD COLUMN verifying_series INTEGER;
ALTER TABLE log ADD COLUMN verifying_ms INTEGER;

-- Why the writer is to rebuild the database, if it is.
ALTER TABLE log ADD COLUMN rebuild TEXT;

-- A series' id is only its identity. `sequence` is its order among its channel's series, and is the
-- id unless the series was `placed` before or between others, as an import of old readings is.
ALTER TABLE series ADD COLUMN placed REAL;
ALTER TABLE series ADD COLUMN sequence REAL AS (ifnull(placed, id));
-- polled, calculated or imported. A calculated channel is stored like any other.
ALTER TABLE series ADD COLUMN origin TEXT NOT NULL DEFAULT 'polled';
ALTER TABLE series ADD COLUMN import_id INTEGER REFERENCES import;
-- The setting of the clock that dated its rows. If that was wrong, shift_ms has been added to them.
-- While they are being moved, moving_ms parts those that have been from those that have not.
ALTER TABLE series ADD COLUMN clock_id INTEGER REFERENCES clock_setting;
ALTER TABLE series ADD COLUMN shift_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE series ADD COLUMN moving_ms INTEGER;

-- A calculated channel's formula and constants. Another formula starts another series.
ALTER TABLE channel ADD COLUMN formula TEXT;

-- A row of `alarm` is a stretch of one of three kinds:
--   level    an alarm is amber or red
--   unknown  an alarm has been impossible to evaluate for `blind_after`
--   fault    the logger itself needs attention
ALTER TABLE alarm ADD COLUMN kind TEXT NOT NULL DEFAULT 'level';
-- The alarm engine names a stretch before it is stored. One from format 1 has no uid, and goes by the
-- database's uuid, a hyphen and its id.
ALTER TABLE alarm ADD COLUMN uid TEXT;
CREATE UNIQUE INDEX alarm_by_uid ON alarm (uid);
ALTER TABLE alarm ADD COLUMN peak REAL;      -- the worst value since the alarm left `clear`
ALTER TABLE alarm ADD COLUMN peak_beyond_range INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alarm ADD COLUMN low_side INTEGER; -- 1 if `threshold` is the lower limit; NULL in format 1
-- What is wrong, for an unknown or a fault. For a level, why `value` is only an estimate.
ALTER TABLE alarm ADD COLUMN problem TEXT;
-- Why the stretch began and why it ended, and who did it if a person did.
ALTER TABLE alarm ADD COLUMN cause TEXT NOT NULL DEFAULT 'reading';
ALTER TABLE alarm ADD COLUMN who TEXT;
ALTER TABLE alarm ADD COLUMN end_cause TEXT;
ALTER TABLE alarm ADD COLUMN end_who TEXT;
ALTER TABLE alarm ADD COLUMN end_value REAL;

-- While an alarm cannot be evaluated: since when, and its last value.
ALTER TABLE alarm_memory ADD COLUMN blind_since_ms INTEGER;
ALTER TABLE alarm_memory ADD COLUMN last_value REAL;
-- Readings in a row past the limit on the other side.
ALTER TABLE alarm_memory ADD COLUMN swing_run INTEGER NOT NULL DEFAULT 0;
-- For `unchanged_for`: a raw reading, and how long it has been seen.
ALTER TABLE alarm_memory ADD COLUMN unchanged_raw REAL;
ALTER TABLE alarm_memory ADD COLUMN unchanged_ms INTEGER NOT NULL DEFAULT 0;
-- What the level was last decided on, so that a change of level can be put down to a change in one
-- of these, even across a restart. Two are digests of the configuration.
ALTER TABLE alarm_memory ADD COLUMN limits_digest INTEGER;
ALTER TABLE alarm_memory ADD COLUMN scales_digest INTEGER;
ALTER TABLE alarm_memory ADD COLUMN zero_number INTEGER;
ALTER TABLE alarm_memory ADD COLUMN replaced_ms INTEGER;

-- When paused_until_ms was set, so that a clock that is behind cannot make a pause last for years.
ALTER TABLE device ADD COLUMN paused_ms INTEGER;

-- When `replace` was last given for the device, and by whom.
ALTER TABLE device ADD COLUMN replaced_ms INTEGER;
ALTER TABLE device ADD COLUMN replaced_by TEXT;
-- The last serial number that was given for this model, even if the key has gone since.
ALTER TABLE device ADD COLUMN known_serial_number TEXT;
UPDATE device SET known_serial_number = ifnull(serial_number,
    (SELECT s.serial_number FROM channel_settings s WHERE s.device = name ORDER BY s.id DESC LIMIT 1));
-- A `zeroing` whose rows of zero_change were written at once, so that its first series adds none.
ALTER TABLE device ADD COLUMN carried_zeroing INTEGER NOT NULL DEFAULT 0;

-- 1 if a scale or coefficient that was edited shortly before may have been meant for the new sensor.
ALTER TABLE zero_change ADD COLUMN takes_edits INTEGER NOT NULL DEFAULT 0;
-- 1 if nothing but another serial number caused it, so that `same_sensor_as` can take it back.
ALTER TABLE zero_change ADD COLUMN serial_only INTEGER NOT NULL DEFAULT 0;

-- The time between its polls. NULL where that is only known from its length: they are then taken to
-- be evenly spread.
ALTER TABLE outage ADD COLUMN interval_ms INTEGER;

-- The settings of the clock that other instants were read from. shift_ms is what has been added to
-- the row's first instant, so that a destination can still tell which row it is.
ALTER TABLE progress ADD COLUMN clock_id INTEGER;
ALTER TABLE progress ADD COLUMN first_clock_id INTEGER;
ALTER TABLE device ADD COLUMN paused_clock_id INTEGER;
ALTER TABLE outage ADD COLUMN clock_id INTEGER;
ALTER TABLE outage ADD COLUMN shift_ms INTEGER NOT NULL DEFAULT 0;
CREATE INDEX outage_by_clock ON outage (clock_id) WHERE clock_id NOTNULL;
ALTER TABLE alarm ADD COLUMN raised_clock_id INTEGER;
ALTER TABLE alarm ADD COLUMN ended_clock_id INTEGER;
ALTER TABLE alarm ADD COLUMN acknowledged_clock_id INTEGER;
ALTER TABLE alarm ADD COLUMN shift_ms INTEGER NOT NULL DEFAULT 0;
-- When it ended by the clock. cleared_ms is the same, but never before raised_ms.
ALTER TABLE alarm ADD COLUMN ended_ms INTEGER;

-- == New tables, and the views ==

-- From this instant the series was polled at this interval, for `interval_when_open`. Before its
-- first row here, a series has its own interval. A change of pace starts no series, so that an alarm
-- that comes and goes costs one small row each time, and slows no search.
CREATE TABLE pace_change (
    series_id INTEGER NOT NULL REFERENCES series,
    from_ms INTEGER NOT NULL,
    interval_ms INTEGER NOT NULL,
    PRIMARY KEY (series_id, from_ms)
) WITHOUT ROWID;

-- An alarm whose messages are held back.
CREATE TABLE shelf (
    name TEXT PRIMARY KEY,
    from_ms INTEGER NOT NULL,
    until_ms INTEGER NOT NULL,
    clock_id INTEGER           -- the setting of the clock that those are by
) WITHOUT ROWID;

-- The configured values that change a number, as they last were, so that an edit is noticed even if
-- it was made while the daemon was stopped. A row that is not `listed` outlasts its owner, since a
-- device that comes back with another gauge length has its history worked out again.
CREATE TABLE configured_value (
    noun TEXT NOT NULL,        -- alarm, channel and so on
    name TEXT NOT NULL,        -- lean, pier1.tilt_x
    device TEXT,
    listed INTEGER NOT NULL,   -- 1 if its coming and going are reported
    settings TEXT NOT NULL,    -- a line `KEY VALUE` for each key that has a value
    PRIMARY KEY (noun, name)
) WITHOUT ROWID;

-- A stretch of one boot in which the clock was not stepped: UTC was the uptime plus offset_ms.
CREATE TABLE clock_setting (
    id INTEGER PRIMARY KEY,
    boot TEXT NOT NULL,                -- the kernel's id
    offset_ms INTEGER NOT NULL,
    from_uptime_ms INTEGER NOT NULL,
    to_uptime_ms INTEGER,              -- NULL for the last of its boot
    after_event_id INTEGER NOT NULL,   -- the highest ids when it began
    after_baseline_id INTEGER NOT NULL,
    shift_ms INTEGER,                  -- to the true time; NULL until its boot is next synchronised
    corrected INTEGER NOT NULL DEFAULT 0 -- 1 once that has been added to all that it dated
);
CREATE INDEX clock_setting_to_correct ON clock_setting (id) WHERE shift_ms <> 0 AND NOT corrected;

-- The time between two runs of a device, as the clock gave it, while its end is in doubt.
CREATE TABLE downtime (
    id INTEGER PRIMARY KEY,
    device_id INTEGER NOT NULL REFERENCES device,
    interval_ms INTEGER NOT NULL,
    start_ms INTEGER NOT NULL,
    start_clock_id INTEGER,
    until_ms INTEGER NOT NULL,
    until_clock_id INTEGER NOT NULL,
    outage_id INTEGER                  -- NULL while no poll seems to have been missed
);
CREATE INDEX downtime_by_device ON downtime (device_id);

-- An event whose time was corrected, which is the only way that one changes.
CREATE TABLE moved_event (
    id INTEGER PRIMARY KEY,
    event_id INTEGER NOT NULL UNIQUE,
    shift_ms INTEGER NOT NULL
);

-- A file that was imported. Its rows are series of their own, so undoing it touches no other.
CREATE TABLE import (
    id INTEGER PRIMARY KEY,
    ts_ms INTEGER NOT NULL,
    file TEXT NOT NULL,
    who TEXT NOT NULL,
    readings INTEGER NOT NULL,
    finished_ms INTEGER,       -- NULL while it loads, and if the loading was cut short
    undone_ms INTEGER
);

-- An exclusion lies over the readings, and rewrites none.
CREATE TABLE exclusion (
    id INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    channel TEXT,              -- NULL for all of the device's
    from_ms INTEGER NOT NULL,
    to_ms INTEGER NOT NULL,    -- exclusive
    who TEXT NOT NULL,
    note TEXT NOT NULL,
    undone_ms INTEGER
);
CREATE INDEX exclusion_by_device ON exclusion (device, to_ms);

-- "This range of this channel has changed." Whatever alters past readings adds a row, in the same
-- transaction. The rollups, the forwarder and `export --append` each follow the ids. At a
-- destination, the rows that the range now has take the place of those that it had.
CREATE TABLE changed_range (
    id INTEGER PRIMARY KEY,
    ts_ms INTEGER NOT NULL,
    device TEXT NOT NULL,
    channel TEXT,              -- NULL for all of the device's
    from_ms INTEGER NOT NULL,
    to_ms INTEGER NOT NULL,    -- exclusive
    reason TEXT NOT NULL,      -- exclusion, import, recompute, clock or salvage
    series_id INTEGER,         -- NULL for every series of the device that has the channel
    shift_ms INTEGER NOT NULL DEFAULT 0, -- if the whole series has moved to this range, by how much
    rolled_up INTEGER NOT NULL DEFAULT 0, -- 1 once the rollups have followed
    next_series INTEGER NOT NULL DEFAULT 0, -- until then, where they go on
    next_ms INTEGER
);
CREATE INDEX changed_range_to_roll_up ON changed_range (id) WHERE NOT rolled_up;

-- A stretch of a series that cannot be read, and that people have been told of. Readers skip such
-- stretches whether or not they are here.
CREATE TABLE damaged_range (
    series_id INTEGER NOT NULL,
    hourly INTEGER NOT NULL DEFAULT 0, -- 1 if it is of `rollup`, and not of `history`
    from_ms INTEGER NOT NULL,
    to_ms INTEGER NOT NULL,    -- exclusive
    found_ms INTEGER NOT NULL,
    PRIMARY KEY (series_id, hourly, from_ms)
) WITHOUT ROWID;

-- A file whose readings are being copied in, or were.
CREATE TABLE salvage (
    id INTEGER PRIMARY KEY,
    file TEXT NOT NULL,
    rebuilt INTEGER NOT NULL,  -- 1 if this database was rebuilt from it, and so has the same ids
    lost_inbox INTEGER NOT NULL DEFAULT 0,   -- 1 if any series may lack its newest rows
    lost_outages INTEGER NOT NULL DEFAULT 0, -- 1 if any gap may lack its outage
    polls REAL NOT NULL DEFAULT 0,           -- about how many there were to go through
    added INTEGER NOT NULL DEFAULT 0,        -- rows that the database lacked
    lost_pages INTEGER NOT NULL DEFAULT 0,
    lost_polls INTEGER NOT NULL DEFAULT 0,
    problem TEXT,                            -- why the rest of the file is not read
    finished_ms INTEGER
);

-- The series that a salvage has still to go through. One that the database did not have gets an id
-- below zero. That puts it before every baseline, and no destination is sent it.
CREATE TABLE salvage_series (
    salvage_id INTEGER NOT NULL REFERENCES salvage,
    series_id INTEGER NOT NULL REFERENCES series,
    source_id INTEGER NOT NULL,    -- its id in the file
    next_ms INTEGER NOT NULL,
    last_ms INTEGER NOT NULL,
    added_from_ms INTEGER,         -- the first and last rows that were added
    added_to_ms INTEGER,
    PRIMARY KEY (salvage_id, series_id)
) WITHOUT ROWID;

-- The names that a device had before, from the key `formerly`.
CREATE TABLE former_name (
    name TEXT PRIMARY KEY,
    device_id INTEGER NOT NULL REFERENCES device,
    renamed_ms INTEGER NOT NULL
) WITHOUT ROWID;

-- The views with plural names are the public interface, described in docs/sql.md. Tables, and views
-- named private_*, may change in any release.
--
-- Every view keeps ts_ms a bare column and fixes its join order with CROSS JOIN, so that a filter
-- on time, device or channel becomes an index search.

-- The series whose rows are still coming back after a rebuild, or are half-way to their true times.
-- No row is added to their ends, and whatever keeps a position in them waits.
CREATE VIEW private_awaited_series AS
SELECT series_id FROM salvage CROSS JOIN salvage_series ON salvage_id = id WHERE rebuilt
UNION ALL SELECT id FROM series WHERE moving_ms NOTNULL;

-- One row for each channel of each poll. The inbox is small and in time order, so it leads its
-- join; history is in series order, so the channels lead.
CREATE VIEW private_raw AS
SELECT r.ts_ms, c.*, (r.flags >> 3 * c.slot) & 7 AS code, r.flags >> 12 AS label_id,
       CASE c.slot WHEN 0 THEN r.v0 WHEN 1 THEN r.v1 WHEN 2 THEN r.v2 ELSE r.v3 END AS raw
FROM channel c CROSS JOIN history r ON r.series_id = c.series_id
UNION ALL
SELECT r.ts_ms, c.*, (r.flags >> 3 * c.slot) & 7, r.flags >> 12,
       CASE c.slot WHEN 0 THEN r.v0 WHEN 1 THEN r.v1 WHEN 2 THEN r.v2 ELSE r.v3 END
FROM inbox r CROSS JOIN channel c ON c.series_id = r.series_id;

-- `readings`, with each row's series and slot. It turns a raw reading into a value, as
-- calibration_apply() does in C. Other views build on it, but for the two that `hourly` sums.
CREATE VIEW private_reading AS
SELECT ts_ms,
       strftime('%Y-%m-%dT%H:%M:%fZ', ts_ms / 1000.0, 'unixepoch') AS time,
       device,
       name AS channel,
       CASE WHEN code < 3 THEN (raw * multiplier + addend) / divisor END AS value,
       unit,
       CASE code WHEN 0 THEN 'good' WHEN 1 THEN 'out_of_range' WHEN 2 THEN 'maintenance'
                 ELSE 'invalid' END AS quality,
       raw,
       CASE WHEN labelled THEN (SELECT text FROM label WHERE id = label_id) END AS label,
       series_id,
       slot
FROM private_raw
WHERE code < 4;

CREATE VIEW readings AS
SELECT ts_ms, time, device, channel, value, unit, quality, raw, label FROM private_reading;

-- Where each channel's newest reading is: by series and not by time, so that it is right after the
-- clock has stepped back. With max(), SQLite takes the other columns from the row that has it.
CREATE VIEW private_newest AS
SELECT c.series_id, c.slot, c.device, c.name AS channel, c.unit, max(s.sequence),
       CASE c.slot WHEN 0 THEN e.t0 WHEN 1 THEN e.t1 WHEN 2 THEN e.t2 ELSE e.t3 END AS ts_ms
FROM channel c CROSS JOIN series_end e ON e.series_id = c.series_id
CROSS JOIN series s ON s.id = c.series_id
WHERE ts_ms IS NOT NULL
GROUP BY c.device, c.name;

-- Each column is looked up, because a join would not do: under an aggregate such as count(*), SQLite
-- would copy out all the readings before it joined. Retention may have taken the newest reading.
CREATE VIEW latest AS
SELECT ts_ms,
       strftime('%Y-%m-%dT%H:%M:%fZ', ts_ms / 1000.0, 'unixepoch') AS time,
       device,
       channel,
       (SELECT value FROM private_reading r
        WHERE r.series_id = n.series_id AND r.slot = n.slot AND r.ts_ms = n.ts_ms) AS value,
       unit,
       (SELECT quality FROM private_reading r
        WHERE r.series_id = n.series_id AND r.slot = n.slot AND r.ts_ms = n.ts_ms) AS quality,
       (SELECT raw FROM private_reading r
        WHERE r.series_id = n.series_id AND r.slot = n.slot AND r.ts_ms = n.ts_ms) AS raw,
       (SELECT label FROM private_reading r
        WHERE r.series_id = n.series_id AND r.slot = n.slot AND r.ts_ms = n.ts_ms) AS label
FROM private_newest n
WHERE quality IS NOT NULL;

-- The rollups in each channel's unit.
CREATE VIEW private_rollup AS
SELECT h.ts_ms, c.series_id, c.slot, c.device, c.name, c.unit, h.count,
       (iif(multiplier < 0, most, least) * multiplier + addend) / divisor AS min,
       (iif(multiplier < 0, least, most) * multiplier + addend) / divisor AS max,
       (total * multiplier + count * addend) / divisor AS total
FROM channel c CROSS JOIN rollup h ON h.series_id = c.series_id AND h.slot = c.slot;

-- The good readings that are in no rollup yet. Built on private_reading, it would plan a search of
-- history too.
CREATE VIEW private_unrolled AS
SELECT r.ts_ms, CAST(r.ts_ms - r.ts_ms % 3600000 AS INTEGER) AS hour_ms, c.series_id, c.slot,
       c.device, c.name, c.unit,
       (CASE c.slot WHEN 0 THEN r.v0 WHEN 1 THEN r.v1 WHEN 2 THEN r.v2 ELSE r.v3 END
        * multiplier + addend) / divisor AS value
FROM inbox r CROSS JOIN channel c ON c.series_id = r.series_id
WHERE (r.flags >> 3 * c.slot) & 7 = 0;

-- Hours that are wholly in the rollups, then those with readings still in the inbox. One GROUP BY
-- over a union of the two would be shorter, but SQLite cannot push a filter through that.
CREATE VIEW hourly AS
SELECT ts_ms, strftime('%Y-%m-%dT%H:%M:%fZ', ts_ms / 1000.0, 'unixepoch') AS time, device,
       name AS channel, count, min, total / count AS mean, max, unit
FROM (SELECT ts_ms, device, name, unit,
             sum(count) AS count, min(min) AS min, max(max) AS max, sum(total) AS total
      FROM private_rollup h
      WHERE ts_ms + 3600000 <= (SELECT min(ts_ms) FROM inbox)
         OR NOT EXISTS (SELECT 1 FROM private_unrolled u
                        WHERE u.ts_ms >= h.ts_ms AND u.ts_ms < h.ts_ms + 3600000
                          AND (u.device, u.name, u.unit) = (h.device, h.name, h.unit))
      GROUP BY device, name, ts_ms, unit
      UNION ALL
      SELECT hour_ms, device, name, unit,
             count(*) + (SELECT ifnull(sum(h.count), 0) FROM private_rollup h
                         WHERE (h.device, h.name, h.unit, h.ts_ms)
                             = (u.device, u.name, u.unit, u.hour_ms)),
             min(min(value), (SELECT ifnull(min(h.min), 9e999) FROM private_rollup h
                              WHERE (h.device, h.name, h.unit, h.ts_ms)
                                  = (u.device, u.name, u.unit, u.hour_ms))),
             max(max(value), (SELECT ifnull(max(h.max), -9e999) FROM private_rollup h
                              WHERE (h.device, h.name, h.unit, h.ts_ms)
                                  = (u.device, u.name, u.unit, u.hour_ms))),
             sum(value) + (SELECT total(h.total) FROM private_rollup h
                           WHERE (h.device, h.name, h.unit, h.ts_ms)
                               = (u.device, u.name, u.unit, u.hour_ms))
      FROM private_unrolled u
      GROUP BY device, name, hour_ms, unit);

CREATE VIEW devices AS
SELECT name AS device, bus, model, address, serial_number, description FROM device;

CREATE VIEW outages AS
SELECT d.name AS device, o.start_ms, o.end_ms, o.cause, o.missed, o.detail
FROM outage o JOIN device d ON d.id = o.device_id;

CREATE VIEW events AS
SELECT ts_ms, strftime('%Y-%m-%dT%H:%M:%fZ', ts_ms / 1000.0, 'unixepoch') AS time,
       device, kind, detail
FROM event;

-- Each poll of each channel that has movement, with its segment. The unary plus keeps a segment's
-- bounds from displacing the caller's in the search of the readings. History is joined last, which
-- is what lets `ORDER BY ts_ms DESC LIMIT 1` stop early.
CREATE VIEW private_segment_row AS
SELECT r.ts_ms, t.device, t.channel, t.temperature_slot, s.*, r.flags, r.v0, r.v1, r.v2, r.v3
FROM segmented_channel t
CROSS JOIN segment s ON s.series_id = t.series_id AND s.slot = t.slot
CROSS JOIN history r ON r.series_id = t.series_id AND +r.ts_ms >= s.from_ms AND +r.ts_ms < s.to_ms
UNION ALL
SELECT r.ts_ms, t.device, t.channel, t.temperature_slot, s.*, r.flags, r.v0, r.v1, r.v2, r.v3
FROM inbox r CROSS JOIN segmented_channel t ON t.series_id = r.series_id
CROSS JOIN segment s ON s.series_id = t.series_id AND s.slot = t.slot
                    AND s.to_ms > +r.ts_ms AND s.from_ms <= +r.ts_ms;

-- The same with the channel's reading and its temperature picked out.
CREATE VIEW private_segment_reading AS
SELECT *, (flags >> 3 * slot) & 7 AS code,
       CASE slot WHEN 0 THEN v0 WHEN 1 THEN v1 WHEN 2 THEN v2 ELSE v3 END AS raw,
       CASE WHEN drift = 0 THEN 0
            WHEN zero_temperature_raw IS NULL THEN 3
            WHEN temperature_slot IS NOT NULL THEN (flags >> 3 * temperature_slot) & 7
            ELSE coalesce((SELECT t.code FROM private_raw t WHERE t.device = p.device
                           AND t.name = 'temperature' AND t.ts_ms = p.ts_ms), 3)
       END AS temperature_code,
       CASE temperature_slot WHEN 0 THEN v0 WHEN 1 THEN v1 WHEN 2 THEN v2 WHEN 3 THEN v3
            ELSE (SELECT t.raw FROM private_raw t WHERE t.device = p.device
                  AND t.name = 'temperature' AND t.ts_ms = p.ts_ms)
       END AS temperature_raw
FROM private_segment_row p;

CREATE VIEW private_change AS
SELECT ts_ms, device, channel, series_id, baseline_id, unit, angle_deg, length_m,
       CASE WHEN carried IS NULL THEN 3 ELSE max(code, temperature_code) END AS code,
       CASE WHEN code < 3 AND temperature_code < 3 THEN
           (raw - zero_raw) * multiplier / divisor + carried
           - CASE WHEN drift = 0 THEN 0 ELSE drift * (temperature_raw - zero_temperature_raw) END
       END AS change
FROM private_segment_reading
WHERE code < 4;

CREATE VIEW private_movement AS
SELECT *, CASE unit WHEN 'mm' THEN change ELSE mm_per_m * length_m END AS displacement_mm
FROM (SELECT *, 1000 * (sin(radians(angle_deg + change)) - sin(radians(angle_deg))) AS mm_per_m
      FROM private_change);

CREATE VIEW movement AS
SELECT ts_ms, strftime('%Y-%m-%dT%H:%M:%fZ', ts_ms / 1000.0, 'unixepoch') AS time,
       device, channel, change, mm_per_m, displacement_mm,
       CASE code WHEN 0 THEN 'good' WHEN 1 THEN 'out_of_range' WHEN 2 THEN 'maintenance'
                 ELSE 'invalid' END AS quality
FROM private_movement;

-- The same from `rollup`, for pictures of long periods: each hour's least, mean and most reading,
-- corrected with the hour's mean temperature. An hour that two series share has a row for each; one
-- in which a segment starts or ends has none.
CREATE VIEW private_hourly_change AS
SELECT ts_ms, device, channel, count, unit, angle_deg, length_m,
       min(least * gain, most * gain) + rest AS change_min,
       total * gain / count + rest AS change_mean,
       max(least * gain, most * gain) + rest AS change_max
FROM (SELECT h.*, t.device, t.channel, unit, angle_deg, length_m, multiplier / divisor AS gain,
             carried - zero_raw * multiplier / divisor - CASE WHEN drift = 0 THEN 0 ELSE drift * ((
                 SELECT 1.0 * sum(w.total) / sum(w.count)
                 FROM channel c CROSS JOIN rollup w
                     ON w.series_id = c.series_id AND w.ts_ms = h.ts_ms AND w.slot = c.slot
                 WHERE c.device = t.device AND c.name = 'temperature'
                   AND (t.temperature_slot IS NULL OR c.series_id = t.series_id)
             ) - zero_temperature_raw) END AS rest
      FROM segmented_channel t
      CROSS JOIN rollup h ON h.series_id = t.series_id AND h.slot = t.slot
      CROSS JOIN segment s ON s.series_id = +h.series_id AND s.slot = +h.slot
                          AND s.to_ms >= h.ts_ms + 3600000 AND s.from_ms <= +h.ts_ms);

CREATE VIEW private_hourly_movement AS
SELECT *, CASE unit WHEN 'mm' THEN change_min ELSE mm_per_m_min * length_m END AS displacement_min,
       CASE unit WHEN 'mm' THEN change_mean ELSE mm_per_m_mean * length_m END AS displacement_mean,
       CASE unit WHEN 'mm' THEN change_max ELSE mm_per_m_max * length_m END AS displacement_max
FROM (SELECT *,
          1000 * (sin(radians(angle_deg + change_min)) - sin(radians(angle_deg))) AS mm_per_m_min,
          1000 * (sin(radians(angle_deg + change_mean)) - sin(radians(angle_deg))) AS mm_per_m_mean,
          1000 * (sin(radians(angle_deg + change_max)) - sin(radians(angle_deg))) AS mm_per_m_max
      FROM private_hourly_change);

-- Each reading of each link, with the length of its round of polls at the configured intervals.
CREATE VIEW private_link_row AS
SELECT r.ts_ms, l.chain, l.node, t.series_id, t.slot, max(t.interval_ms, l.round_ms) AS round_ms,
       t.interval_ms
FROM link l CROSS JOIN segmented_channel t ON t.device = l.device AND t.channel = l.channel
CROSS JOIN history r ON r.series_id = t.series_id
WHERE (r.flags >> 3 * t.slot) & 7 < 4
UNION ALL
SELECT r.ts_ms, l.chain, l.node, t.series_id, t.slot, max(t.interval_ms, l.round_ms), t.interval_ms
FROM inbox r CROSS JOIN segmented_channel t ON t.series_id = r.series_id
CROSS JOIN link l ON l.device = t.device AND l.channel = t.channel
WHERE (r.flags >> 3 * t.slot) & 7 < 4;

-- The same with the round as it was: while an alarm had links polled faster, the longest of the
-- links' paces at that instant. The links are looked at only where one of the longest may be fast.
-- json_each() keeps SQLite from repeating the search wherever round_ms is used.
CREATE VIEW private_link_reading AS
SELECT a.ts_ms, a.chain, a.node, a.series_id, a.slot, j.value AS round_ms
FROM private_link_row a CROSS JOIN json_each(CASE
    WHEN NOT EXISTS (SELECT 1 FROM pace_change) THEN a.round_ms
    WHEN a.interval_ms = a.round_ms AND a.round_ms = ifnull((
        SELECT p.interval_ms FROM pace_change p
        WHERE p.series_id = a.series_id AND p.from_ms <= a.ts_ms
        ORDER BY p.from_ms DESC LIMIT 1), a.round_ms) THEN a.round_ms
    ELSE (SELECT iif(max(pace_ms < own_ms), max(ifnull(pace_ms, own_ms)), a.round_ms)
          FROM (SELECT s.interval_ms AS own_ms,
                       (SELECT p.interval_ms FROM pace_change p
                        WHERE p.series_id = s.id AND p.from_ms <= a.ts_ms
                        ORDER BY p.from_ms DESC LIMIT 1) AS pace_ms
                FROM link k CROSS JOIN series s ON s.id = (
                    SELECT c.series_id FROM channel c CROSS JOIN series b ON b.id = c.series_id
                    WHERE c.device = k.device AND c.name = k.channel AND b.first_ms <= a.ts_ms
                    ORDER BY c.series_id DESC LIMIT 1)
                WHERE k.chain = a.chain LIMIT -1 OFFSET 0))
    END) j;

-- One row for each round of each chain: the first reading of the first link that has one. Where the
-- clock went over a round twice, the later pass counts.
CREATE VIEW private_round AS
SELECT ts_ms, chain, start_ms, start_ms + round_ms AS end_ms
FROM (SELECT *, ts_ms - ts_ms % round_ms AS start_ms FROM private_link_reading) a
WHERE EXISTS (SELECT 1 FROM segment s WHERE s.series_id = a.series_id AND s.slot = a.slot
                                        AND s.to_ms > a.ts_ms AND s.from_ms <= a.ts_ms)
  AND NOT EXISTS (
    SELECT 1 FROM link k WHERE k.chain = a.chain AND k.node <= a.node AND EXISTS (
        SELECT 1 FROM private_change b
        WHERE b.device = k.device AND b.channel = k.channel
          AND b.ts_ms >= a.start_ms AND b.ts_ms < a.start_ms + a.round_ms
          AND (k.node < a.node OR b.series_id > a.series_id
               OR b.series_id = a.series_id AND b.ts_ms < a.ts_ms)));

-- A round's nodes are summed in a subquery and handed out through JSON, since a window function
-- over the whole view would keep most filters from reaching the readings. The OFFSET keeps SQLite
-- from repeating a link's lookup wherever `mm` is used.
CREATE VIEW profiles AS
SELECT o.ts_ms, strftime('%Y-%m-%dT%H:%M:%fZ', o.ts_ms / 1000.0, 'unixepoch') AS time, o.chain,
       json_extract(n.value, '$[0]') AS node,
       json_extract(n.value, '$[1]') AS distance_m,
       json_extract(n.value, '$[2]') AS incremental_mm,
       json_extract(n.value, '$[3]') AS cumulative_mm
FROM private_round o
CROSS JOIN json_each((
    SELECT json_group_array(json_array(node, distance_m, mm, cumulative_mm))
    FROM (SELECT node, distance_m, mm,
                 CASE WHEN count(mm) OVER outward = node THEN sum(mm) OVER outward END
                     AS cumulative_mm
          FROM (SELECT k.node, k.distance_m,
                       (SELECT mm FROM (
                            SELECT CASE m.code WHEN 0 THEN m.displacement_mm END AS mm,
                                   m.series_id, m.ts_ms
                            FROM private_movement m
                            WHERE m.device = k.device AND m.channel = k.channel
                              AND m.ts_ms >= o.start_ms AND m.ts_ms < o.end_ms
                            ORDER BY 2 DESC, 3 LIMIT 1)) AS mm
                FROM link k WHERE k.chain = o.chain LIMIT -1 OFFSET 0)
          WINDOW outward AS (ORDER BY node)))) n;

CREATE VIEW baselines AS
SELECT device, channel, taken_ms, first_ms, last_ms, count, value, unit, temperature, who, note
FROM baseline;

CREATE VIEW alarms AS
SELECT name, level, raised_ms, cleared_ms, acknowledged_ms, value, peak,
       CASE WHEN end_cause NOT IN ('reading', 'beyond_range') THEN end_cause ELSE cause END AS cause,
       peak_beyond_range
FROM alarm
WHERE kind = 'level';
