-- Saved work and far digits outlive their jobs. See docs/storage.md.

CREATE INDEX parts_by_computation ON parts (computation);

UPDATE parts SET state = 'dropped'
WHERE state = 'whole' AND job_id NOT IN (SELECT id FROM jobs WHERE state IN ('queued', 'running'));

CREATE TABLE far_results (
    start  INTEGER NOT NULL,
    digits INTEGER NOT NULL,
    record BLOB NOT NULL,
    PRIMARY KEY (start, digits)
) WITHOUT ROWID;

-- Of several jobs for the same digits, take a verified one if there is any.
INSERT INTO far_results (start, digits, record)
SELECT start, digits, record FROM jobs WHERE number IN (
    SELECT coalesce(min(CASE WHEN verify_with <> '' THEN number END), min(number))
    FROM jobs WHERE start > 0 AND state = 'succeeded' GROUP BY start, digits);
