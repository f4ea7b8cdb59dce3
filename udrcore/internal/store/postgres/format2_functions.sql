-- The functions of format version 2. Each call is a whole transaction, so a core
-- that freezes holds no lock. They need READ COMMITTED, under which each statement
-- sees all that has committed before it.

-- udgate_commit makes the writes of an update, if all that it has read still holds,
-- and otherwise fails with serialization_failure. Arrays with one prefix are the
-- columns of one list. plan.go says what each action means.
CREATE FUNCTION udgate_commit(
    format_table oid, format_version integer, seen_generation bigint, lock_wait text,
    row_keys bytea[], row_actions text[], row_seen bigint[], row_versions bigint[], row_distributions integer[], row_owners bytea[], row_entries bytea[],
    range_starts bytea[], range_ends bytea[], range_sizes integer[],
    lookup_indexes text[], lookup_values bytea[], lookup_sizes integer[],
    term_indexes text[], term_values bytea[], term_keys bytea[], term_distributions integer[], term_unique boolean[],
    subscription_ids text[], subscription_seen bigint[], subscription_expiries timestamptz[], subscription_records bytea[],
    subscription_firsts integer[], subscription_lasts integer[], new_topics bytea[], new_revision bigint,
    seen_topics bytea[], seen_digests bigint[], seen_at timestamptz,
    meta_names bytea[], meta_values bytea[], next_generation boolean,
    reserved_id bigint, out_ids bigint[], out_destinations text[], out_subscribers bytea[], out_queued timestamptz[], out_reasons text[], out_records bytea[]
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    format udgate_format;
    old_topics bytea[];
    old_revision bigint;
    topic_ bytea;
    size integer;
BEGIN
    PERFORM set_config('lock_timeout', lock_wait, true);
    -- This lock conflicts with no other commit. It shows in pg_locks that one is running.
    LOCK udgate_directory IN ROW EXCLUSIVE MODE;

    -- The rows come first, and in order. Their locks keep the other checks true.
    FOR i IN 1 .. coalesce(cardinality(row_keys), 0) LOOP
        CASE row_actions[i]
        WHEN 'glance' THEN
            PERFORM FROM udgate_directory WHERE key = row_keys[i] AND version >> 32 = row_seen[i] >> 32 FOR KEY SHARE;
        WHEN 'read' THEN
            PERFORM FROM udgate_directory WHERE key = row_keys[i] AND version = row_seen[i] FOR SHARE;
        WHEN 'turn' THEN
            PERFORM FROM udgate_directory WHERE key = row_keys[i] AND version = coalesce(row_seen[i], version) FOR NO KEY UPDATE;
        WHEN 'absent' THEN
            -- Whoever inserts this key now waits for the end of this transaction.
            INSERT INTO udgate_directory VALUES (0, 0, row_keys[i], NULL, '') ON CONFLICT DO NOTHING;
            IF FOUND THEN
                DELETE FROM udgate_directory WHERE key = row_keys[i];
            END IF;
        WHEN 'insert' THEN
            INSERT INTO udgate_directory VALUES (row_versions[i], row_distributions[i], row_keys[i], row_owners[i], row_entries[i]) ON CONFLICT DO NOTHING;
        WHEN 'delete' THEN
            DELETE FROM udgate_directory WHERE key = row_keys[i] AND version = row_seen[i];
        WHEN 'update', 'reshape' THEN
            IF row_actions[i] = 'reshape' THEN
                PERFORM FROM udgate_directory WHERE key = row_keys[i] FOR UPDATE; -- which a glance conflicts with
            END IF;
            IF row_entries[i] IS NULL THEN
                UPDATE udgate_directory SET version = row_versions[i] WHERE key = row_keys[i] AND version = row_seen[i];
            ELSE
                UPDATE udgate_directory SET version = row_versions[i], distribution = row_distributions[i], owner = row_owners[i], entries = row_entries[i]
                WHERE key = row_keys[i] AND version = row_seen[i];
            END IF;
        END CASE;
        IF NOT FOUND THEN
            RAISE serialization_failure USING MESSAGE = 'an entry has changed, so udgate runs its update again';
        END IF;
    END LOOP;

    FOR i IN 1 .. coalesce(cardinality(range_starts), 0) LOOP
        SELECT count(*) INTO size FROM (SELECT FROM udgate_directory WHERE key >= range_starts[i] AND key < range_ends[i] LIMIT range_sizes[i] + 1) AS found;
        IF size <> range_sizes[i] THEN
            RAISE serialization_failure USING MESSAGE = 'a subtree has changed, so udgate runs its update again';
        END IF;
    END LOOP;

    FOR i IN 1 .. coalesce(cardinality(lookup_indexes), 0) LOOP
        SELECT (SELECT count(*) FROM udgate_terms WHERE NOT crowded AND index = lookup_indexes[i] AND value = lookup_values[i])
            + (SELECT count(*) FROM udgate_terms WHERE crowded AND index = lookup_indexes[i] AND value = lookup_values[i]) INTO size;
        IF size <> lookup_sizes[i] THEN
            RAISE serialization_failure USING MESSAGE = 'an index has changed, so udgate runs its update again';
        END IF;
    END LOOP;

    -- Every posting is removed, and then one that has a distribution key is added.
    FOR i IN 1 .. coalesce(cardinality(term_keys), 0) LOOP
        WITH few AS (DELETE FROM udgate_terms WHERE NOT crowded AND index = term_indexes[i] AND value = term_values[i] AND key = term_keys[i])
        DELETE FROM udgate_terms WHERE crowded AND index = term_indexes[i] AND value = term_values[i] AND key = term_keys[i];
    END LOOP;
    FOR i IN 1 .. coalesce(cardinality(term_keys), 0) LOOP
        CONTINUE WHEN term_distributions[i] IS NULL;
        INSERT INTO udgate_terms SELECT term_distributions[i], count(*) >= 4, term_unique[i], term_indexes[i], term_values[i], term_keys[i]
        FROM udgate_terms WHERE NOT crowded AND index = term_indexes[i] AND value = term_values[i] ON CONFLICT DO NOTHING;
        IF NOT FOUND THEN
            RAISE serialization_failure USING MESSAGE = 'a unique value has been taken, so udgate runs its update again';
        END IF;
    END LOOP;

    IF seen_topics IS NOT NULL AND EXISTS (
        SELECT FROM udgate_subscriptions WHERE id = ANY (ARRAY(SELECT subscription FROM udgate_topics WHERE topic = ANY (seen_topics)))
        AND (expires IS NULL OR expires > seen_at) AND digest <> ALL (seen_digests)
    ) THEN
        RAISE serialization_failure USING MESSAGE = 'a subscription has been made, so udgate runs its update again';
    END IF;

    -- Every subscription is removed, and then one that has a record is added.
    FOR i IN 1 .. coalesce(cardinality(subscription_ids), 0) LOOP
        DELETE FROM udgate_subscriptions WHERE id = subscription_ids[i] RETURNING topics, revision INTO old_topics, old_revision;
        IF subscription_seen[i] IS NOT NULL AND subscription_seen[i] IS DISTINCT FROM old_revision
            OR NOT FOUND AND EXISTS (SELECT FROM udgate_subscriptions WHERE id = subscription_ids[i]) THEN
            RAISE serialization_failure USING MESSAGE = 'a subscription has changed, so udgate runs its update again';
        END IF;
        FOREACH topic_ IN ARRAY coalesce(old_topics, '{}') LOOP
            DELETE FROM udgate_topics WHERE topic = topic_ AND subscription = subscription_ids[i];
        END LOOP;
        CONTINUE WHEN subscription_records[i] IS NULL;
        old_topics := coalesce(new_topics[subscription_firsts[i] : subscription_lasts[i]], '{}');
        INSERT INTO udgate_subscriptions VALUES (subscription_ids[i], old_topics, subscription_expiries[i], subscription_records[i], new_revision,
            udgate_hash(subscription_ids[i]::bytea || subscription_records[i] || array_send(old_topics))) ON CONFLICT DO NOTHING;
        IF NOT FOUND THEN
            RAISE serialization_failure USING MESSAGE = 'a subscription has changed, so udgate runs its update again';
        END IF;
        INSERT INTO udgate_topics SELECT unnest(old_topics), subscription_ids[i];
    END LOOP;

    IF next_generation THEN
        UPDATE udgate_format SET generation = generation + 1;
    END IF;
    FOR i IN 1 .. coalesce(cardinality(meta_names), 0) LOOP
        IF meta_values[i] = '' THEN
            DELETE FROM udgate_meta WHERE name = meta_names[i];
        ELSE
            INSERT INTO udgate_meta VALUES (meta_names[i], meta_values[i]) ON CONFLICT (name) DO UPDATE SET value = excluded.value;
        END IF;
    END LOOP;

    SELECT * INTO format FROM udgate_format WHERE tableoid = format_table;
    IF format.version IS DISTINCT FROM format_version THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = 'the tables have been replaced or migrated';
    END IF;
    IF format.generation - next_generation::integer <> seen_generation THEN
        RAISE serialization_failure USING MESSAGE = 'the model has changed, so udgate runs its update again';
    END IF;

    -- The IDs are drawn last, under the subscriber's lock, so they follow its commits.
    IF reserved_id IS NOT NULL THEN
        PERFORM setval('udgate_notification_ids', reserved_id) FROM udgate_notification_ids WHERE last_value <= reserved_id;
    END IF;
    FOR i IN 1 .. coalesce(cardinality(out_ids), 0) LOOP
        IF NOT EXISTS (SELECT FROM udgate_destinations WHERE destination = out_destinations[i]) THEN
            INSERT INTO udgate_destinations VALUES (out_destinations[i]) ON CONFLICT DO NOTHING;
        END IF;
        INSERT INTO udgate_outbox VALUES (coalesce(nullif(out_ids[i], 0), nextval('udgate_notification_ids')),
            out_queued[i], out_reasons[i] <> '', out_destinations[i], out_reasons[i], out_subscribers[i], out_records[i]);
    END LOOP;
END $$;

-- udgate_settle acknowledges, parks or unparks notifications. It finds each by its
-- whole key, so that no plan can come to read the rest of the queue.
CREATE FUNCTION udgate_settle(action text, destination_ text, ids bigint[], reason_ text, now_ timestamptz) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    id_ bigint;
BEGIN
    FOREACH id_ IN ARRAY ids LOOP
        CASE action
        WHEN 'acknowledge' THEN
            DELETE FROM udgate_outbox WHERE NOT parked AND destination = destination_ AND id = id_;
            IF NOT FOUND THEN
                DELETE FROM udgate_outbox WHERE parked AND destination = destination_ AND id = id_;
            END IF;
        WHEN 'park' THEN
            UPDATE udgate_outbox SET parked = true, reason = reason_ WHERE NOT parked AND destination = destination_ AND id = id_;
        WHEN 'unpark' THEN
            UPDATE udgate_outbox SET parked = false, reason = '', queued = now_ WHERE parked AND destination = destination_ AND id = id_;
        END CASE;
    END LOOP;
    IF action = 'unpark' THEN
        UPDATE udgate_destinations SET unparkings = unparkings + 1 WHERE destination = destination_;
    END IF;
END $$;

-- udgate_lease gives a holder those of the wanted lanes that no other has.
CREATE FUNCTION udgate_lease(destination_ text, holder_ text, wanted bigint, span interval, OUT held bigint, OUT others bigint, OUT holders integer)
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(udgate_hash(convert_to('udgate lanes ' || destination_, 'UTF8')));
    DELETE FROM udgate_lanes WHERE destination = destination_ AND (expires <= clock_timestamp() OR holder = holder_ AND span <= '0');
    SELECT coalesce(bit_or(lanes), 0), count(*) INTO others, holders FROM udgate_lanes WHERE destination = destination_ AND holder <> holder_;
    held := 0;
    IF span > '0' THEN
        held := wanted & ~others;
        holders := holders + 1;
        INSERT INTO udgate_lanes VALUES (destination_, holder_, held, clock_timestamp() + span)
        ON CONFLICT (destination, holder) DO UPDATE SET lanes = excluded.lanes, expires = excluded.expires;
    END IF;
END $$;
