-- `ludolph copy --value` writes a result that no running job protects from being collected, so it holds a lease instead.

ALTER TABLE results ADD COLUMN lease_until BIGINT NOT NULL DEFAULT 0;
