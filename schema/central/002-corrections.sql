-- Lets a site correct what it has sent. plumb-forward runs this file if its role may; otherwise the
-- schema's owner runs it with `psql -1 -f`.
--
-- It only adds, and plumbd.version() stays 1, so that sites with release 1.0 go on forwarding.

-- Readings that a site has taken back. No view shows them, and nothing deletes them.
CREATE TABLE plumbd.replaced_reading (
    LIKE plumbd.reading,
    replaced timestamptz NOT NULL DEFAULT now()
);

-- Takes back some of a series' readings in a range that is about to be sent again, and gives how
-- many. The site calls it until that is 0, so that no transaction is long.
CREATE FUNCTION plumbd.take_back(log_id integer, turn bigint, change json) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    from_ms bigint := change ->> 'from_ms';
    to_ms bigint := change ->> 'to_ms';
    channel bigint;
    until_ms bigint;
    moved bigint;
    total bigint := 0;
BEGIN
    PERFORM FROM plumbd.log l
    WHERE l.id = take_back.log_id AND l.turn = take_back.turn AND l.current FOR UPDATE;
    IF NOT FOUND THEN
        RAISE 'another forwarder has connected under this site''s name; give each site its own';
    END IF;

    FOR channel IN SELECT c.id FROM plumbd.channel c
                   WHERE c.log_id = take_back.log_id AND c.series = (change ->> 'series')::bigint
                     AND c.first_ms = (change ->> 'first_ms')::bigint LOOP
        SELECT r.ts_ms INTO until_ms FROM plumbd.reading r
        WHERE r.channel_id = channel AND r.ts_ms >= from_ms AND r.ts_ms < to_ms
        ORDER BY r.ts_ms OFFSET 20000 LIMIT 1;

        WITH gone AS (DELETE FROM plumbd.reading r
                      WHERE r.channel_id = channel AND r.ts_ms >= from_ms
                        AND r.ts_ms < coalesce(until_ms, to_ms) RETURNING r.*)
        INSERT INTO plumbd.replaced_reading SELECT * FROM gone;
        GET DIAGNOSTICS moved = ROW_COUNT;
        total := total + moved;
    END LOOP;
    RETURN total;
END $$;

-- Before plumbd.advance(), with the same batch. A row with `shift_ms` has had that added to the
-- instant in its key, so the row with the old key makes way for it.
CREATE FUNCTION plumbd.make_way(log_id integer, batch json) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    DELETE FROM plumbd.event e
    USING json_to_recordset(batch -> 'events')
          AS n (id bigint, ts_ms bigint, kind text, detail text, shift_ms bigint)
    WHERE (e.log_id, e.ts_ms, e.id, e.kind, e.detail)
        = (make_way.log_id, n.ts_ms - n.shift_ms, n.id, n.kind, n.detail);

    DELETE FROM plumbd.outage o
    USING json_to_recordset(batch -> 'outages')
          AS n (id bigint, start_ms bigint, device text, cause text, shift_ms bigint)
    WHERE (o.log_id, o.start_ms, o.id, o.device, o.cause)
        = (make_way.log_id, n.start_ms - n.shift_ms, n.id, n.device, n.cause);

    DELETE FROM plumbd.alarm a
    USING json_to_recordset(batch -> 'alarms')
          AS n (id bigint, raised_ms bigint, name text, level text, shift_ms bigint)
    WHERE (a.log_id, a.raised_ms, a.id, a.name, a.level)
        = (make_way.log_id, n.raised_ms - n.shift_ms, n.id, n.name, n.level);
$$;

REVOKE ALL ON FUNCTION plumbd.take_back, plumbd.make_way FROM PUBLIC;

-- Each role that may forward may also correct.
DO $$
DECLARE
    forwarder regrole;
BEGIN
    FOR forwarder IN SELECT a.grantee FROM pg_proc p, aclexplode(p.proacl) a
                     WHERE p.oid = 'plumbd.advance'::regproc AND a.grantee <> 0 LOOP
        EXECUTE format('GRANT EXECUTE ON FUNCTION plumbd.take_back, plumbd.make_way TO %s',
                       forwarder);
    END LOOP;
END $$;
