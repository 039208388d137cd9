-- Every live server, with or without workers. See docs/storage.md.

CREATE TABLE servers (
    id            TEXT PRIMARY KEY,
    authenticates INTEGER NOT NULL,
    steady_since  INTEGER NOT NULL,
    lease_until   INTEGER NOT NULL
) WITHOUT ROWID;
