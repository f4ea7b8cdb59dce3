-- The steps to format version 2 that follow the copying of the entries.

ALTER TABLE udgate_directory ADD PRIMARY KEY (key);

WITH unique_index AS (
    SELECT 'is:' || lower(definition ->> 'attribute') AS name
    FROM udgate_meta, jsonb_path_query(convert_from(value, 'UTF8')::jsonb, '$.ready[*] ? (@.unique == true)') AS definition
    WHERE udgate_meta.name = 'indexes'
), posting AS (
    SELECT p.*, e.subscriber, p.index IN (SELECT name FROM unique_index) AND alias.key IS NULL AS holds
    FROM udgate_postings AS p JOIN udgate_entries AS e USING (key)
    LEFT JOIN udgate_postings AS alias ON alias.index = 'alias-to' AND alias.key = p.key
)
INSERT INTO udgate_terms
SELECT udgate_distribution(coalesce(nullif(subscriber, ''), key)), row_number() OVER same > 4, holds AND row_number() OVER same = 1,
    regexp_replace(regexp_replace(index, '^alias-', ':'), '^is:', ''), value, key
FROM posting WINDOW same AS (PARTITION BY index, value ORDER BY holds DESC, key);

CREATE INDEX udgate_terms_few ON udgate_terms (index, value) WHERE NOT crowded;
CREATE UNIQUE INDEX udgate_terms_crowded ON udgate_terms (index, value, key) WHERE crowded;
CREATE UNIQUE INDEX udgate_terms_unique ON udgate_terms (index, value) WHERE is_unique;
