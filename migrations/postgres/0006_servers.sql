-- Every live server, with or without workers. See docs/storage.md.

CREATE TABLE servers (
    id            TEXT COLLATE "C" PRIMARY KEY,
    authenticates BIGINT NOT NULL,
    steady_since  BIGINT NOT NULL,
    lease_until   BIGINT NOT NULL
) WITH (fillfactor = 50);
