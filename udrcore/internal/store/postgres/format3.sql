-- Format version 3, as the steps from version 2: the history.

CREATE SEQUENCE udgate_change_ids;

-- The history is trimmed from its head, where the dead rows are, so it is vacuumed early.
CREATE TABLE udgate_changes (
    id     bigint PRIMARY KEY,
    made   timestamptz NOT NULL,
    topics bigint[] NOT NULL,
    record bytea NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0.02, toast_tuple_target = 4080);
ALTER TABLE udgate_changes ALTER record SET STORAGE EXTERNAL; -- it comes compressed

CREATE TABLE udgate_change_topics (
    topic  bigint,
    change bigint,
    PRIMARY KEY (topic, change)
);

-- Its one row has the highest ID and the latest time that have been trimmed.
CREATE TABLE udgate_horizon (id bigint NOT NULL, made timestamptz);
INSERT INTO udgate_horizon VALUES (0, NULL);

CREATE TABLE udgate_checkpoints (
    made    timestamptz PRIMARY KEY,
    through bigint NOT NULL,
    origin  text NOT NULL -- the cluster, timeline and tables in which it holds
);

-- udgate_record writes the history of an update. It is called after udgate_commit and
-- in the same statement, so its IDs are drawn under the subscriber's lock, and while
-- pg_locks shows the commit. Each change has a range of all_topics. One that has been
-- seen is rewritten, and one that has a time is restored.
CREATE FUNCTION udgate_record(
    ids bigint[], times timestamptz[], seen bytea[], records bytea[], firsts integer[], lasts integer[], all_topics bigint[],
    horizon_id bigint, horizon_made timestamptz
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    id_ bigint;
    topics_ bigint[];
    old_topics bigint[];
    topic_ bigint;
    highest bigint := horizon_id;
BEGIN
    FOR i IN 1 .. coalesce(cardinality(ids), 0) LOOP
        id_ := ids[i];
        topics_ := coalesce(all_topics[firsts[i] : lasts[i]], '{}');
        IF seen[i] IS NOT NULL THEN
            SELECT topics INTO old_topics FROM udgate_changes WHERE id = id_ AND sha256(record) = seen[i] FOR UPDATE;
            IF NOT FOUND THEN
                RAISE serialization_failure USING MESSAGE = 'the history has changed, so udgate runs its update again';
            END IF;
            UPDATE udgate_changes SET record = records[i], topics = ARRAY(SELECT unnest(old_topics) INTERSECT SELECT unnest(topics_) ORDER BY 1) WHERE id = id_;
            FOR topic_ IN SELECT unnest(old_topics) EXCEPT SELECT unnest(topics_) LOOP
                DELETE FROM udgate_change_topics WHERE topic = topic_ AND change = id_;
            END LOOP;
            CONTINUE;
        END IF;
        IF id_ = 0 THEN
            id_ := nextval('udgate_change_ids');
        ELSE
            highest := greatest(highest, id_);
        END IF;
        INSERT INTO udgate_changes VALUES (id_, coalesce(times[i], clock_timestamp()), topics_, records[i]);
        FOREACH topic_ IN ARRAY topics_ LOOP
            INSERT INTO udgate_change_topics VALUES (topic_, id_);
        END LOOP;
    END LOOP;
    IF horizon_id IS NOT NULL THEN
        UPDATE udgate_horizon SET id = horizon_id, made = horizon_made;
    END IF;
    IF highest > 0 THEN
        PERFORM setval('udgate_change_ids', highest) FROM udgate_change_ids WHERE last_value <= highest;
    END IF;
END $$;

-- udgate_trim removes up to most of the changes after an ID that are older than keep,
-- and as many checkpoints. It does nothing while another core is at it.
CREATE FUNCTION udgate_trim(keep interval, after bigint, most integer, OUT changes integer, OUT last_id bigint, OUT more boolean)
LANGUAGE plpgsql AS $$
DECLARE
    cutoff timestamptz := clock_timestamp() - keep;
    latest timestamptz;
    old record;
    old_topics bigint[];
    topic_ bigint;
    checkpoints integer;
BEGIN
    changes := 0;
    last_id := after;
    more := false;
    IF NOT pg_try_advisory_xact_lock(udgate_hash(convert_to('udgate trim ' || 'udgate_changes'::regclass::oid, 'UTF8'))) THEN
        RETURN;
    END IF;
    FOR old IN SELECT id, made FROM udgate_changes WHERE id > after ORDER BY id LIMIT most LOOP
        EXIT WHEN old.made > cutoff;
        DELETE FROM udgate_changes WHERE id = old.id RETURNING topics INTO old_topics;
        FOREACH topic_ IN ARRAY old_topics LOOP
            DELETE FROM udgate_change_topics WHERE topic = topic_ AND change = old.id;
        END LOOP;
        changes := changes + 1;
        last_id := old.id;
        latest := greatest(latest, old.made);
    END LOOP;
    IF changes > 0 THEN
        UPDATE udgate_horizon SET id = greatest(id, last_id), made = greatest(made, latest);
    END IF;
    DELETE FROM udgate_checkpoints WHERE made = ANY (ARRAY(SELECT made FROM udgate_checkpoints WHERE made < cutoff ORDER BY made LIMIT most));
    GET DIAGNOSTICS checkpoints = ROW_COUNT;
    more := most IN (changes, checkpoints);
END $$;

UPDATE udgate_format SET version = 3;
