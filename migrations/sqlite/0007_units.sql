-- Every job is leased as units of work: one as a rule, and many for far digits. See docs/storage.md.

ALTER TABLE ranges RENAME TO units;
ALTER TABLE units RENAME COLUMN deaths TO expired_leases;
DROP INDEX ranges_by_holder;
CREATE UNIQUE INDEX units_by_holder ON units (holder) WHERE holder IS NOT NULL;

-- SQLite drops a check only with its column.
ALTER TABLE jobs RENAME COLUMN start TO checked_start;
ALTER TABLE jobs ADD COLUMN start INTEGER NOT NULL DEFAULT 0;
UPDATE jobs SET start = checked_start WHERE checked_start > 0;
ALTER TABLE jobs DROP COLUMN checked_start;

-- No node runs during a migration, so a job that seems to be running gets a lease that has expired.
INSERT INTO units (job, round, number, expired_leases, holder)
SELECT number, 0, 0, deaths, CASE state WHEN 'running' THEN id END FROM jobs
WHERE start = 0 AND (state = 'running' OR (state = 'queued' AND deaths > 0));

UPDATE jobs SET deaths = 0 WHERE start = 0 AND deaths > 0;
UPDATE jobs SET ranges = 1 WHERE start = 0 AND state = 'queued';
UPDATE jobs SET lease_until = 0 WHERE state = 'running';

ALTER TABLE jobs RENAME COLUMN deaths TO failed_checks;
ALTER TABLE jobs RENAME COLUMN lease_until TO reserved_until;
ALTER TABLE jobs RENAME COLUMN ranges TO waiting_units;
ALTER TABLE jobs DROP COLUMN worker;
