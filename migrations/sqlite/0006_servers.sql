-- Every live server, with or without workers. See docs/storage.md.

DROP TABLE workers;

CREATE TABLE servers (
    id            TEXT PRIMARY KEY,
    authenticates INTEGER NOT NULL,
    limits_cache  INTEGER NOT NULL,
    workers       INTEGER NOT NULL,
    threads       INTEGER NOT NULL,
    memory_bytes  INTEGER NOT NULL,
    record        BLOB NOT NULL,
    steady_since  INTEGER NOT NULL,
    lease_until   INTEGER NOT NULL
) WITHOUT ROWID;
