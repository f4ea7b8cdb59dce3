-- Format version 2, as the steps from version 1. migrate.go copies the entries
-- between this file and format2_finish.sql.
--
-- No query can choose between two indexes, so a plan that was made while a table
-- was empty is still right when it is large.

CREATE FUNCTION udgate_hash(bytea) RETURNS bigint LANGUAGE sql IMMUTABLE
AS $$ SELECT ('x' || encode(substr(sha256($1), 1, 8), 'hex'))::bit(64)::bigint $$;

-- The distribution key of a subscriber's key. An entry of no subscriber uses its own.
CREATE FUNCTION udgate_distribution(bytea) RETURNS integer LANGUAGE sql IMMUTABLE
AS $$ SELECT ('x' || encode(substr(sha256($1), 1, 4), 'hex'))::bit(32)::integer $$;

-- A row is a subscriber's root entry with those below it, or one other entry.
CREATE TABLE udgate_directory (
    version      bigint NOT NULL, -- its upper half changes when an entry comes or goes
    distribution integer NOT NULL,
    key          bytea NOT NULL,  -- of the row's first entry
    owner        bytea,           -- the subscriber's key, if that is not above key
    entries      bytea NOT NULL
) WITH (fillfactor = 90, toast_tuple_target = 4080); -- a modify stays on its page, and out of the index
ALTER TABLE udgate_directory ALTER entries SET STORAGE EXTERNAL; -- they come compressed

-- A row is a posting. The first few of a value are found by the value alone, which
-- keeps the keys out of the index. Those that come later are crowded.
CREATE TABLE udgate_terms (
    distribution integer NOT NULL,
    crowded      boolean NOT NULL,
    is_unique    boolean NOT NULL,
    index        text COLLATE "C" NOT NULL, -- shortened, as shortName in lookup.go does
    value        bytea NOT NULL,
    key          bytea NOT NULL
);

-- Every destination that has ever had a notification.
CREATE TABLE udgate_destinations (
    destination text COLLATE "C" PRIMARY KEY,
    unparkings  bigint NOT NULL DEFAULT 0
);

CREATE TABLE udgate_lanes (
    destination text COLLATE "C",
    holder      text COLLATE "C",
    lanes       bigint NOT NULL, -- a bit for each
    expires     timestamptz NOT NULL,
    PRIMARY KEY (destination, holder)
);

-- A core is running while a session holds the advisory lock of its row.
CREATE TABLE udgate_cores (
    id           bigint PRIMARY KEY,
    lock         bigint NOT NULL,
    revision     bigint NOT NULL,
    announcement text NOT NULL
);
