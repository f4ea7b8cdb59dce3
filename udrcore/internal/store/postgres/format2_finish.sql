-- The steps to format version 2 that shut out the cores of version 1.

DROP TABLE udgate_entries, udgate_postings;

-- The generation changes with any meta record that is not one of progress.
ALTER TABLE udgate_format ADD generation bigint NOT NULL DEFAULT 1;

-- The revision changes with each write. The digest leaves out the expiry, so that a
-- renewal makes no update run again.
ALTER TABLE udgate_subscriptions ADD revision bigint NOT NULL DEFAULT 0, ADD digest bigint NOT NULL DEFAULT 0;
ALTER TABLE udgate_subscriptions ALTER digest TYPE bigint USING udgate_hash(id::bytea || record || array_send(topics));

ALTER TABLE udgate_outbox ADD distribution integer NOT NULL GENERATED ALWAYS AS (udgate_distribution(subscriber)) STORED;
INSERT INTO udgate_destinations SELECT DISTINCT destination FROM udgate_outbox;

-- A core of version 1 may be sending until its lease runs out.
INSERT INTO udgate_lanes SELECT destination, holder, -1, expires FROM udgate_leases WHERE expires > clock_timestamp();
DROP TABLE udgate_leases;
