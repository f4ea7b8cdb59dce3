SET check_function_bodies = false;
SELECT pg_catalog.set_config('search_path', '', false);
CREATE FUNCTION public.udgate_commit(format_table oid, format_version integer, seen_generation bigint, lock_wait text, row_keys bytea[], row_actions text[], row_seen bigint[], row_versions bigint[], row_distributions integer[], row_owners bytea[], row_entries bytea[], range_starts bytea[], range_ends bytea[], range_sizes integer[], lookup_indexes text[], lookup_values bytea[], lookup_sizes integer[], term_indexes text[], term_values bytea[], term_keys bytea[], term_distributions integer[], term_unique boolean[], subscription_ids text[], subscription_seen bigint[], subscription_expiries timestamp with time zone[], subscription_records bytea[], subscription_firsts integer[], subscription_lasts integer[], new_topics bytea[], new_revision bigint, seen_topics bytea[], seen_digests bigint[], seen_at timestamp with time zone, meta_names bytea[], meta_values bytea[], next_generation boolean, reserved_id bigint, out_ids bigint[], out_destinations text[], out_subscribers bytea[], out_queued timestamp with time zone[], out_reasons text[], out_records bytea[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION public.udgate_distribution(bytea) RETURNS integer
    LANGUAGE sql IMMUTABLE
    AS $_$ SELECT ('x' || encode(substr(sha256($1), 1, 4), 'hex'))::bit(32)::integer $_$;
CREATE FUNCTION public.udgate_hash(bytea) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    AS $_$ SELECT ('x' || encode(substr(sha256($1), 1, 8), 'hex'))::bit(64)::bigint $_$;
CREATE FUNCTION public.udgate_lease(destination_ text, holder_ text, wanted bigint, span interval, OUT held bigint, OUT others bigint, OUT holders integer) RETURNS record
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION public.udgate_record(ids bigint[], times timestamp with time zone[], seen bytea[], records bytea[], firsts integer[], lasts integer[], all_topics bigint[], horizon_id bigint, horizon_made timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION public.udgate_settle(action text, destination_ text, ids bigint[], reason_ text, now_ timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION public.udgate_trim(keep interval, after bigint, most integer, OUT changes integer, OUT last_id bigint, OUT more boolean) RETURNS record
    LANGUAGE plpgsql
    AS $$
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
CREATE SEQUENCE public.udgate_change_ids
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE public.udgate_change_topics (
    topic bigint NOT NULL,
    change bigint NOT NULL
);
CREATE TABLE public.udgate_changes (
    id bigint NOT NULL,
    made timestamp with time zone NOT NULL,
    topics bigint[] NOT NULL,
    record bytea NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0.02', toast_tuple_target='4080');
ALTER TABLE ONLY public.udgate_changes ALTER COLUMN record SET STORAGE EXTERNAL;
CREATE TABLE public.udgate_checkpoints (
    made timestamp with time zone NOT NULL,
    through bigint NOT NULL,
    origin text NOT NULL
);
CREATE TABLE public.udgate_cores (
    id bigint NOT NULL,
    lock bigint NOT NULL,
    revision bigint NOT NULL,
    announcement text NOT NULL
);
CREATE TABLE public.udgate_destinations (
    destination text NOT NULL COLLATE pg_catalog."C",
    unparkings bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.udgate_directory (
    version bigint NOT NULL,
    distribution integer NOT NULL,
    key bytea NOT NULL,
    owner bytea,
    entries bytea NOT NULL
)
WITH (fillfactor='90', toast_tuple_target='4080');
ALTER TABLE ONLY public.udgate_directory ALTER COLUMN entries SET STORAGE EXTERNAL;
CREATE TABLE public.udgate_format (
    version integer NOT NULL,
    generation bigint DEFAULT 1 NOT NULL
);
CREATE TABLE public.udgate_horizon (
    id bigint NOT NULL,
    made timestamp with time zone
);
CREATE TABLE public.udgate_lanes (
    destination text NOT NULL COLLATE pg_catalog."C",
    holder text NOT NULL COLLATE pg_catalog."C",
    lanes bigint NOT NULL,
    expires timestamp with time zone NOT NULL
);
CREATE TABLE public.udgate_meta (
    name bytea NOT NULL,
    value bytea NOT NULL
);
CREATE SEQUENCE public.udgate_notification_ids
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE public.udgate_outbox (
    id bigint NOT NULL,
    queued timestamp with time zone NOT NULL,
    parked boolean NOT NULL,
    destination text NOT NULL COLLATE pg_catalog."C",
    reason text NOT NULL,
    subscriber bytea NOT NULL,
    record bytea NOT NULL,
    distribution integer GENERATED ALWAYS AS (public.udgate_distribution(subscriber)) STORED NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='5000', vacuum_truncate='false');
CREATE TABLE public.udgate_subscriptions (
    id text NOT NULL COLLATE pg_catalog."C",
    topics bytea[] NOT NULL,
    expires timestamp with time zone,
    record bytea NOT NULL,
    revision bigint DEFAULT 0 NOT NULL,
    digest bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.udgate_terms (
    distribution integer NOT NULL,
    crowded boolean NOT NULL,
    is_unique boolean NOT NULL,
    index text NOT NULL COLLATE pg_catalog."C",
    value bytea NOT NULL,
    key bytea NOT NULL
);
CREATE TABLE public.udgate_topics (
    topic bytea NOT NULL,
    subscription text NOT NULL COLLATE pg_catalog."C"
);
INSERT INTO public.udgate_change_topics VALUES (-1283596858783345165, 1);
INSERT INTO public.udgate_change_topics VALUES (-7571856839347110579, 2);
INSERT INTO public.udgate_change_topics VALUES (172794200358397803, 3);
INSERT INTO public.udgate_change_topics VALUES (172794200358397803, 4);
INSERT INTO public.udgate_change_topics VALUES (172794200358397803, 5);
INSERT INTO public.udgate_change_topics VALUES (946341173194678269, 6);
INSERT INTO public.udgate_change_topics VALUES (946341173194678269, 7);
INSERT INTO public.udgate_change_topics VALUES (-484706944791821729, 8);
INSERT INTO public.udgate_change_topics VALUES (2445260459968983677, 9);
INSERT INTO public.udgate_changes VALUES (1, '2026-12-21 07:12:48.212707+00', '{-1283596858783345165}', '\xb50248040f636e3d61646d696e2c64633d75647204000102243082011aa182011404070916102c04000406090bb8040b6f626a656374436c61737331080406646f6d61696e040264633105040375647204157374727563747572616c4f522c003809656e7472795555494431260424300d01002d0108042d34010500380105010f11043c040c63726561746f72734e616d65311146b800000f0521246554696d657374616d7001245c32303236303130313030303030305a040d6d6f64696669656a4600052200794e460024323030303030305a3100');
INSERT INTO public.udgate_changes VALUES (2, '2026-12-21 07:12:48.213316+00', '{-7571856839347110579}', '\xe40248040f636e3d61646d696e2c64633d756472040001022430820149a182014304110916382c6f753d70656f706c652c04000410190e091fa8040b6f626a656374436c617373311404126f7267616e697a6174696f6e616c556e697404026f753108040609463004157374727563747572616c4f823b003809656e7472795555494431260424300d01002d0108042d34010500380105010f0d044031040c63726561746f72734e616d65311146e700000f0521246554696d657374616d7001245c32303236303130313030303030305a040d6d6f64696669656a4600052200794e460024323030303030305a3100');
INSERT INTO public.udgate_changes VALUES (3, '2026-12-21 07:12:48.213342+00', '{172794200358397803}', '\xeb0348040f636e3d61646d696e2c64633d7564720400010224308201d0a18201ca041609163c2c6f753d70656f706c652c636e3d312c6218001015636e3d311d2e0927f0a9040b6f626a656374436c617373310f040d696e65744f7267506572736f6e0402636e31030401310402736e310a0408d0bed0b4d0b8d0bd0403756964310d040b313535353031303030303104096a70656750686f746f3105040300ff00040d7469746c653b6c616e672d66693109040774696c61616a6104046d61696c311e040d61406578616d706c652e636f6d040d62406578616d706c652e636f6d04157374727563747572616c4f6ea7003809656e7472795555494431260424300d01002d0108042d34010500380105010f0d044032040c63726561746f72734e616d653111466e01000f0521246554696d657374616d7001245c32303236303130313030303030305a040d6d6f64696669656a4600052200794e460024323030303030305a3100');
INSERT INTO public.udgate_changes VALUES (4, '2026-12-21 07:12:48.213349+00', '{172794200358397803}', '\xcb0648040f636e3d61646d696e2c64633d756472040001022430820162a182015c041f0916382c6f753d70656f706c652c636e3d3101051c70686f6e652c041656210004041e152305311940095178040b6f626a656374436c617373310804066465766963650402636e31070405055d3004157374727563747572616c4f522e003809656e7472795555494431260424300d01002d0108042d34010500380105010f0d044033040c63726561746f72734e616d653111460001000f0521246554696d657374616d7001241c32303236303130310947245a040d6d6f64696669656a4600052200794e460000320d46143100a28201ca6241015e590100158a5001d40f040d696e65744f7267506572736f6e0402636e31030401310402736e310a0408d0bed0b4d0b8d0bd0403756964310d040b3135353509e0f0463104096a70656750686f746f3105040300ff00040d7469746c653b6c616e672d66693109040774696c61616a6104046d61696c311e040d61406578616d706c652e636f6d040d62320f005ac90142a700c2d0010032eed001eed0014ad001');
INSERT INTO public.udgate_changes VALUES (5, '2026-12-21 07:12:48.213356+00', '{172794200358397803}', '\xfe0648040f636e3d61646d696e2c64633d756472040001022430820195a182018f04170916482c7569643d31353535303130303030312c04160d19306f753d70656f706c652c636e3d01183e2a00092888040b6f626a656374436c61737331190405616c6961730410657874656e7369626c654f0520200403756964310d040b1d6d040411052d04656409231c4e616d65311704150570197f0d6828157374727563747572616c092f0972000711723409656e747279555549443126042401cd0104002d05050034010500380105010f0d042834040c63726561746f7273057a0011463301000f05214c6554696d657374616d703111040f323032363031292f2c30305a040d6d6f64696669656a4600052200794e460000320d46143100a28201ca667c0129043d1529945a2b01329301a00f040d696e65744f7267506572736f6e0402636e31030401310402736e310a0408d0bed0b4d0b8d0bd52a201f044096a70656750686f746f3105040300ff00040d7469746c653b6c616e672d66693109040774696c61616a6104046d61696c311e040d61406578616d706c652e636f6d040d62320f005ac80142a700c2d0010032eed001eed0014ad001');
INSERT INTO public.udgate_changes VALUES (6, '2026-12-21 07:12:48.41145+00', '{946341173194678269}', '\xda0248040f636e3d61646d696e2c64633d75647204000102243082013fa182013904190916582c6f753d70656f706c652c636e3d676f6e652c04000418110c191e092fbc040b6f626a656374436c617373310804066465766963650402636e31060404676f6e6504157374727563747572616c4f522d00f04109656e747279555549443126042439396361376536652d656362392d346264652d613035302d656562353835643432623533040c63726561746f72734e616d65311146dd00000f0521246554696d657374616d7001245c32303236313232313037313234385a040d6d6f64696669656a4600052200796e4600043100');
INSERT INTO public.udgate_changes VALUES (7, '2026-12-21 07:12:48.429978+00', '{946341173194678269}', '\xda0248040f636e3d61646d696e2c64633d75647204000102243082013fa082013904190916582c6f753d70656f706c652c636e3d676f6e652c04000418110c191e092fbc040b6f626a656374436c617373310804066465766963650402636e31060404676f6e6504157374727563747572616c4f522d00f04109656e747279555549443126042439396361376536652d656362392d346264652d613035302d656562353835643432623533040c63726561746f72734e616d65311146dd00000f0521246554696d657374616d7001245c32303236313232313037313234385a040d6d6f64696669656a4600052200796e4600043100');
INSERT INTO public.udgate_changes VALUES (8, '2026-12-21 07:12:48.747881+00', '{-484706944791821729}', '\xd10248040f636e3d61646d696e2c64633d756472040001022430820136a1820130041209163c2c7569643d7061726b65642c040004111d0f092180040b6f626a656374436c617373310904076163636f756e74040375696431080406093d3004157374727563747572616c4f5631003809656e7472795555494431260424300d01002d0108042d34010500380105010f0d044035040c63726561746f72734e616d65311146d400000f0521246554696d657374616d7001245c32303236303130313030303030305a040d6d6f64696669656a4600052200794e460024323030303030305a3100');
INSERT INTO public.udgate_changes VALUES (9, '2026-12-21 07:12:49.375119+00', '{2445260459968983677}', '\xd40248040f636e3d61646d696e2c64633d756472040001022430820139a182013304130916402c7569643d70656e64696e672c040004122e1000092370040b6f626a656374436c617373310904076163636f756e74040375696401100d3f3004157374727563747572616c4f5632003809656e7472795555494431260424300d01002d0108042d34010500380105010f0d044036040c63726561746f72734e616d65311146d700000f0521246554696d657374616d7001245c32303236303130313030303030305a040d6d6f64696669656a4600052200794e460024323030303030305a3100');
INSERT INTO public.udgate_cores VALUES (1846986305253151260, 6467749628761404645, 5729398781558759881, '{"names":null,"attributes":null,"indexes":[{"attribute":"uid","unique":true,"basis":"caseIgnoreMatch"},{"attribute":"sn","basis":"caseIgnoreMatch"},{"attribute":"sn","presence":true,"basis":"presence"}],"subscriber_classes":["2.16.840.1.113730.3.2.2"],"history_keep":6307200000000000000,"subscriptions":{},"recipients":{"application:hss":[[{"Subtree":"dc=udr","Allow":["read","subscribe"],"Attributes":null,"ExceptAttributes":null,"Filter":""}]],"fe:hss-1":[[{"Subtree":"dc=udr","Allow":["read","subscribe"],"Attributes":null,"ExceptAttributes":null,"Filter":""}]]},"interests":{"front_ends":{"application:hss":{"hss-1":{}},"fe:hss-1":{"hss-1":{}}}}}');
INSERT INTO public.udgate_destinations VALUES ('fe:hss-1', 0);
INSERT INTO public.udgate_directory VALUES (-5362095153832001536, 766538825, '\x64633d7564722c', NULL, '\x0001000001b50108050118646f6d61696eb90101bd010901c1010d01020000000000004000800000000000000011013c636e3d61646d696e2c64633d75647215013c32303236303130313030303030305a1901c5011d013c32303236303130323030303030305a');
INSERT INTO public.udgate_directory VALUES (6862101160426209280, 1608811355, '\x64633d7564722c6f753d70656f706c652c', NULL, '\x0001070001b501080501486f7267616e697a6174696f6e616c556e6974b90101bd010901c1010d01020000000000004000800000000000000111013c636e3d61646d696e2c64633d75647215013c32303236303130313030303030305a1901c5011d013c32303236303130323030303030305a');
INSERT INTO public.udgate_directory VALUES (6810612104639283200, -30181750, '\x64633d7564722c6f753d70656f706c652c636e3d312c', NULL, '\x0728b52ffd400018007d0700840d01111601b5010d050134696e65744f7267506572736f6eb90101bd0108736e0120d0bed0b4d0b8d0bd0c756964012c3135353530313030303031246a70656750686f746f010c00ff00347469746c653b6c616e672d6669011c74696c61616a61106d61696c023461406578616d706c652e636f6d34620901c1010d01020000000000004000800211013c636e3d61646d696e2c64633d75647215013c32303236303130305a1901f1011d3224636e3d70686f6e652c161601810208050118646576696365b90101890209018d02031101f1011501f501f9010700560c4772f00ff2cd291cc21b0ecbb07670d30c');
INSERT INTO public.udgate_directory VALUES (-8510055879695925248, -30181750, '\x64633d7564722c7569643d31353535303130303030312c', '\x64633d7564722c6f753d70656f706c652c636e3d312c', '\x00010700b501bd010905022540657874656e7369626c654f626a656374c10101c5012101b9010901250d01020000000000004000800000000000000411013c636e3d61646d696e2c64633d75647215013c32303236303130313030303030305a1901cd011d013c32303236303130323030303030305a');
INSERT INTO public.udgate_directory VALUES (769211059117490176, 267603297, '\x64633d7564722c7569643d7061726b65642c', NULL, '\x0001070001b5010805011c6163636f756e74b90101bd010901c1010d01020000000000004000800000000000000511013c636e3d61646d696e2c64633d75647215013c32303236303130313030303030305a1901c5011d013c32303236303130323030303030305a');
INSERT INTO public.udgate_directory VALUES (-2498572159018860544, 1173652161, '\x64633d7564722c7569643d70656e64696e672c', NULL, '\x0001070001b5010805011c6163636f756e74b90101bd010901c1010d01020000000000004000800000000000000611013c636e3d61646d696e2c64633d75647215013c32303236303130313030303030305a1901c5011d013c32303236303130323030303030305a');
INSERT INTO public.udgate_format VALUES (3, 6);
INSERT INTO public.udgate_horizon VALUES (0, NULL);
INSERT INTO public.udgate_meta VALUES ('\x6964656e74697479', '\x38323365306433362d366163382d346138632d396135382d306164366137643561323464');
INSERT INTO public.udgate_meta VALUES ('\x737566666978', '\x64633d756472');
INSERT INTO public.udgate_meta VALUES ('\x686973746f7279', '\x7b226b656570223a363330373230303030303030303030303030302c2273696e6365223a22323032362d31322d32315430373a31323a34382e3132393033315a227d');
INSERT INTO public.udgate_meta VALUES ('\x6d6f64656c', '\x7b22646566696e6974696f6e73223a6e756c6c7d');
INSERT INTO public.udgate_meta VALUES ('\x696e6465786573', '\x7b227265616479223a5b7b22617474726962757465223a22756964222c22756e69717565223a747275652c226261736973223a226361736549676e6f72654d61746368227d2c7b22617474726962757465223a22736e222c226261736973223a226361736549676e6f72654d61746368227d2c7b22617474726962757465223a22736e222c2270726573656e6365223a747275652c226261736973223a2270726573656e6365227d5d2c22726f756e64223a312c226d6f64656c223a22383761363039323836623034626530333566393136383731227d');
INSERT INTO public.udgate_meta VALUES ('\x737562736372696265722d636c6173736573', '\x28322e31362e3834302e312e3131333733302e332e322e3229');
INSERT INTO public.udgate_meta VALUES ('\x6c6173742d736565646564', '\x64633d7564722c6f753d70656f706c652c636e3d676f6e652c');
INSERT INTO public.udgate_meta VALUES ('\x7365656465643a64633d7564722c6f753d70656f706c652c', '\x31');
INSERT INTO public.udgate_meta VALUES ('\x7365656465643a64633d7564722c6f753d70656f706c652c636e3d676f6e652c', '\x64633d7564722c6f753d70656f706c652c');
INSERT INTO public.udgate_outbox VALUES (1, '2026-12-21 07:12:48.732076+00', true, 'fe:hss-1', 'it was refused 1 times (max_refusals), last by hss-1 with HTTP status 400', '\x64633d7564722c7569643d7061726b65642c', '\x0407666978747572650419302e392e323334322e31393230303330302e3130302e342e353082014b3082014704117569643d7061726b65642c64633d756472a1820130041264633d7564722c7569643d7061726b65642c040004117569643d7061726b65642c64633d756472040b6f626a656374436c617373310904076163636f756e740403756964310804067061726b656404157374727563747572616c4f626a656374436c617373310904076163636f756e740409656e747279555549443126042430303030303030302d303030302d343030302d383030302d303030303030303030303035040c63726561746f72734e616d653111040f636e3d61646d696e2c64633d756472040f63726561746554696d657374616d703111040f32303236303130313030303030305a040d6d6f646966696572734e616d653111040f636e3d61646d696e2c64633d756472040f6d6f6469667954696d657374616d703111040f32303236303130323030303030305a300080203133353432383239663938383436386461366130313134383961613063643766', DEFAULT);
INSERT INTO public.udgate_outbox VALUES (2, '2026-12-21 07:12:49.360613+00', false, 'fe:hss-1', '', '\x64633d7564722c7569643d70656e64696e672c', '\x0407666978747572650419302e392e323334322e31393230303330302e3130302e342e353082014f3082014b04127569643d70656e64696e672c64633d756472a1820133041364633d7564722c7569643d70656e64696e672c040004127569643d70656e64696e672c64633d756472040b6f626a656374436c617373310904076163636f756e7404037569643109040770656e64696e6704157374727563747572616c4f626a656374436c617373310904076163636f756e740409656e747279555549443126042430303030303030302d303030302d343030302d383030302d303030303030303030303036040c63726561746f72734e616d653111040f636e3d61646d696e2c64633d756472040f63726561746554696d657374616d703111040f32303236303130313030303030305a040d6d6f646966696572734e616d653111040f636e3d61646d696e2c64633d756472040f6d6f6469667954696d657374616d703111040f32303236303130323030303030305a300080203133353432383239663938383436386461366130313134383961613063643766', DEFAULT);
INSERT INTO public.udgate_subscriptions VALUES ('13542829f988468da6a011489aa0cd7f', '{"\\x302e392e323334322e31393230303330302e3130302e342e35"}', '2200-01-01 00:00:00+00', '\x04056873732d310400040866653a6873732d31040766697874757265040004000400040004000419302e392e323334322e31393230303330302e3130302e342e3530050403616464', 6777885745503130648, -6060493615475532177);
INSERT INTO public.udgate_terms VALUES (-30181750, false, false, ':in', '\x64633d7564722c', '\x64633d7564722c7569643d31353535303130303030312c');
INSERT INTO public.udgate_terms VALUES (-30181750, false, false, ':to', '\x64633d7564722c6f753d70656f706c652c636e3d312c', '\x64633d7564722c7569643d31353535303130303030312c');
INSERT INTO public.udgate_terms VALUES (-30181750, false, false, 'has:sn', '\x', '\x64633d7564722c6f753d70656f706c652c636e3d312c');
INSERT INTO public.udgate_terms VALUES (-30181750, false, false, 'sn', '\xd0bed0b4d0b8d0bd', '\x64633d7564722c6f753d70656f706c652c636e3d312c');
INSERT INTO public.udgate_terms VALUES (-30181750, false, true, 'uid', '\x3135353530313030303031', '\x64633d7564722c6f753d70656f706c652c636e3d312c');
INSERT INTO public.udgate_terms VALUES (-30181750, false, false, 'uid', '\x3135353530313030303031', '\x64633d7564722c7569643d31353535303130303030312c');
INSERT INTO public.udgate_terms VALUES (267603297, false, true, 'uid', '\x7061726b6564', '\x64633d7564722c7569643d7061726b65642c');
INSERT INTO public.udgate_terms VALUES (1173652161, false, true, 'uid', '\x70656e64696e67', '\x64633d7564722c7569643d70656e64696e672c');
INSERT INTO public.udgate_topics VALUES ('\x302e392e323334322e31393230303330302e3130302e342e35', '13542829f988468da6a011489aa0cd7f');
SELECT pg_catalog.setval('public.udgate_change_ids', 9, true);
SELECT pg_catalog.setval('public.udgate_notification_ids', 2, true);
ALTER TABLE ONLY public.udgate_change_topics
    ADD CONSTRAINT udgate_change_topics_pkey PRIMARY KEY (topic, change);
ALTER TABLE ONLY public.udgate_changes
    ADD CONSTRAINT udgate_changes_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.udgate_checkpoints
    ADD CONSTRAINT udgate_checkpoints_pkey PRIMARY KEY (made);
ALTER TABLE ONLY public.udgate_cores
    ADD CONSTRAINT udgate_cores_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.udgate_destinations
    ADD CONSTRAINT udgate_destinations_pkey PRIMARY KEY (destination);
ALTER TABLE ONLY public.udgate_directory
    ADD CONSTRAINT udgate_directory_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.udgate_lanes
    ADD CONSTRAINT udgate_lanes_pkey PRIMARY KEY (destination, holder);
ALTER TABLE ONLY public.udgate_meta
    ADD CONSTRAINT udgate_meta_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.udgate_outbox
    ADD CONSTRAINT udgate_outbox_pkey PRIMARY KEY (parked, destination, id);
ALTER TABLE ONLY public.udgate_subscriptions
    ADD CONSTRAINT udgate_subscriptions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.udgate_topics
    ADD CONSTRAINT udgate_topics_pkey PRIMARY KEY (topic, subscription);
CREATE INDEX udgate_expiries ON public.udgate_subscriptions USING btree (expires) WHERE (expires IS NOT NULL);
CREATE UNIQUE INDEX udgate_terms_crowded ON public.udgate_terms USING btree (index, value, key) WHERE crowded;
CREATE INDEX udgate_terms_few ON public.udgate_terms USING btree (index, value) WHERE (NOT crowded);
CREATE UNIQUE INDEX udgate_terms_unique ON public.udgate_terms USING btree (index, value) WHERE is_unique;
