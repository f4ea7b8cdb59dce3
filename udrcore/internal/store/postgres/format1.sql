-- Format version 1. No query can choose between two indexes, so a plan that was
-- made while a table was empty is still right when it is large.

-- Its one row is the version. Updates take their turns by locking the table.
CREATE TABLE udgate_format (version integer NOT NULL);
INSERT INTO udgate_format VALUES (0);

CREATE TABLE udgate_entries (
    key           bytea PRIMARY KEY,
    parent_length integer NOT NULL, -- this much of key is the parent's key
    subscriber    bytea NOT NULL,
    entry         bytea NOT NULL    -- a SearchResultEntry in BER (RFC 4511 §4.5.2)
) WITH (fillfactor = 90);           -- so that a modify stays on its page, and out of the indexes
CREATE INDEX udgate_children ON udgate_entries ((int4send(parent_length) || key));

CREATE TABLE udgate_postings (
    index text COLLATE "C",
    value bytea,
    key   bytea,
    PRIMARY KEY (index, value, key)
);

CREATE TABLE udgate_meta (
    name  bytea PRIMARY KEY,
    value bytea NOT NULL
);

CREATE TABLE udgate_subscriptions (
    id      text COLLATE "C" PRIMARY KEY,
    topics  bytea[] NOT NULL,
    expires timestamptz,
    record  bytea NOT NULL
);
CREATE INDEX udgate_expiries ON udgate_subscriptions (expires) WHERE expires IS NOT NULL;

CREATE TABLE udgate_topics (
    topic        bytea,
    subscription text COLLATE "C",
    PRIMARY KEY (topic, subscription)
);

CREATE SEQUENCE udgate_notification_ids;

-- A queue is read from its head, where the dead rows are, so it is vacuumed early.
CREATE TABLE udgate_outbox (
    id          bigint,
    queued      timestamptz NOT NULL,
    parked      boolean,
    destination text COLLATE "C",
    reason      text NOT NULL, -- why it is parked
    subscriber  bytea NOT NULL,
    record      bytea NOT NULL,
    PRIMARY KEY (parked, destination, id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000, vacuum_truncate = false);

CREATE TABLE udgate_leases (
    destination text COLLATE "C" PRIMARY KEY,
    holder      text NOT NULL,
    expires     timestamptz NOT NULL
);
