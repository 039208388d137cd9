-- Every live server, with or without workers. See docs/storage.md.

DROP TABLE workers;

CREATE TABLE servers (
    id            TEXT COLLATE "C" PRIMARY KEY,
    authenticates BIGINT NOT NULL,
    limits_cache  BIGINT NOT NULL,
    workers       BIGINT NOT NULL,
    threads       BIGINT NOT NULL,
    memory_bytes  BIGINT NOT NULL,
    record        BYTEA NOT NULL,
    steady_since  BIGINT NOT NULL,
    lease_until   BIGINT NOT NULL
) WITH (fillfactor = 50);
