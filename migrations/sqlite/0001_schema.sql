-- docs/storage.md describes these tables. Times are milliseconds since 1970, by `clock`.

CREATE VIEW clock AS SELECT CAST(unixepoch('subsec') * 1000 AS INTEGER) AS now;

CREATE TABLE jobs (
    number        INTEGER PRIMARY KEY AUTOINCREMENT,
    id            TEXT NOT NULL UNIQUE,
    request_id    TEXT,
    value         TEXT NOT NULL,
    radix         INTEGER NOT NULL,
    digits        INTEGER NOT NULL,
    algorithm     TEXT NOT NULL,
    verify_with   TEXT NOT NULL,
    reuse         TEXT NOT NULL,
    queue_rank    INTEGER NOT NULL,
    cost_us       INTEGER NOT NULL,
    memory_bytes  INTEGER NOT NULL,
    owner         TEXT,
    state         TEXT NOT NULL,
    waits_for     TEXT,
    leader        TEXT,
    source        TEXT,
    attempt       INTEGER NOT NULL,
    deaths        INTEGER NOT NULL,
    lease_until   INTEGER NOT NULL,
    ended_at      INTEGER,
    last_event    INTEGER NOT NULL,
    attempt_event INTEGER NOT NULL,
    iterations    INTEGER NOT NULL,
    record        BLOB NOT NULL
);

CREATE UNIQUE INDEX jobs_by_request ON jobs (request_id) WHERE request_id IS NOT NULL;
CREATE INDEX jobs_by_state ON jobs (state, number);
CREATE INDEX jobs_by_algorithm ON jobs (algorithm, number);
CREATE INDEX jobs_by_value ON jobs (value, number);
CREATE INDEX jobs_by_leader ON jobs (leader) WHERE leader IS NOT NULL;
CREATE INDEX jobs_by_end ON jobs (ended_at) WHERE ended_at IS NOT NULL;
CREATE INDEX jobs_to_run ON jobs (queue_rank, number) WHERE waits_for IN ('worker', 'memory');
CREATE INDEX jobs_to_run_quickly ON jobs (queue_rank, number)
    WHERE waits_for IN ('worker', 'memory') AND cost_us < 1000000;
CREATE INDEX jobs_to_answer ON jobs (digits) WHERE waits_for = 'cache';
CREATE INDEX jobs_unanswered ON jobs (reuse, value, radix, digits)
    WHERE waits_for IN ('worker', 'memory', 'job');
CREATE INDEX jobs_running ON jobs (value, radix, digits) WHERE state = 'running';
CREATE INDEX jobs_computed ON jobs (value, radix, digits, algorithm, verify_with)
    WHERE state = 'succeeded' AND source IS NULL;

CREATE TABLE labels (
    job   INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    label TEXT NOT NULL,
    PRIMARY KEY (job, label)
) WITHOUT ROWID;

CREATE INDEX labels_by_label ON labels (label, job);

CREATE TABLE events (
    job      INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    sequence INTEGER NOT NULL,
    kind     TEXT NOT NULL,
    record   BLOB NOT NULL,
    PRIMARY KEY (job, sequence)
) WITHOUT ROWID;

CREATE TABLE results (
    id        INTEGER PRIMARY KEY AUTOINCREMENT,
    job_id    TEXT NOT NULL,
    attempt   INTEGER NOT NULL,
    published INTEGER NOT NULL
);

CREATE INDEX results_unpublished ON results (job_id) WHERE published = 0;

CREATE TABLE chunks (
    result   INTEGER NOT NULL REFERENCES results ON DELETE CASCADE,
    number   INTEGER NOT NULL,
    digits   INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    counts   BLOB NOT NULL,
    data     BLOB NOT NULL,
    PRIMARY KEY (result, number)
);

CREATE TABLE prefixes (
    value        TEXT NOT NULL,
    radix        INTEGER NOT NULL,
    result       INTEGER NOT NULL UNIQUE REFERENCES results,
    digits       INTEGER NOT NULL,
    integer_part TEXT NOT NULL,
    sha256       TEXT NOT NULL,
    job_id       TEXT NOT NULL,
    checks       TEXT NOT NULL,
    PRIMARY KEY (value, radix)
) WITHOUT ROWID;

CREATE TABLE workers (
    id           TEXT PRIMARY KEY,
    memory_bytes INTEGER NOT NULL,
    threads      INTEGER NOT NULL,
    lease_until  INTEGER NOT NULL
) WITHOUT ROWID;

-- The length of the queue, so that a submit need not count it.

CREATE TABLE queue_length (jobs INTEGER NOT NULL);
INSERT INTO queue_length VALUES (0);

CREATE TRIGGER count_inserted AFTER INSERT ON jobs WHEN new.state = 'queued' BEGIN
    UPDATE queue_length SET jobs = jobs + 1;
END;

CREATE TRIGGER count_updated AFTER UPDATE OF state ON jobs
WHEN (old.state = 'queued') <> (new.state = 'queued') BEGIN
    UPDATE queue_length SET jobs = jobs + iif(new.state = 'queued', 1, -1);
END;

CREATE TRIGGER count_deleted AFTER DELETE ON jobs WHEN old.state = 'queued' BEGIN
    UPDATE queue_length SET jobs = jobs - 1;
END;

-- The last change to each job. With one writer at a time, revisions commit in order, so a
-- snapshot, written as PostgreSQL writes one, has no transactions in flight.

CREATE TABLE changes (
    revision   INTEGER PRIMARY KEY AUTOINCREMENT,
    job_id     TEXT NOT NULL UNIQUE,
    deleted_at INTEGER
);

CREATE INDEX changes_by_deletion ON changes (deleted_at) WHERE deleted_at IS NOT NULL;

CREATE VIEW snapshot AS
SELECT printf('%d:%d:', next, next) AS revisions
FROM (SELECT coalesce(max(revision), 0) + 1 AS next FROM changes);

CREATE TRIGGER note_inserted AFTER INSERT ON jobs BEGIN
    REPLACE INTO changes (job_id) VALUES (new.id);
END;

CREATE TRIGGER note_updated AFTER UPDATE OF record, waits_for ON jobs BEGIN
    REPLACE INTO changes (job_id) VALUES (new.id);
END;

CREATE TRIGGER note_deleted AFTER DELETE ON jobs BEGIN
    REPLACE INTO changes (job_id, deleted_at) SELECT old.id, now FROM clock;
END;
