//! Brings a PostgreSQL schema up to date, or refuses it.

use std::time::Duration;

use super::session::Session;
use super::url::Url;
use crate::store::error::{Error, Result};
use crate::store::migrate::{Purpose, Schema, TABLE, VERSION};
use crate::store::query::sql;

/// The same table as sqlx keeps for SQLite.
const CREATE: &str = "
    CREATE TABLE IF NOT EXISTS ludolph_migrations (
        version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on TIMESTAMPTZ NOT NULL DEFAULT now(),
        success BOOLEAN NOT NULL, checksum BYTEA NOT NULL, execution_time BIGINT NOT NULL)";

/// An upgrade watches for other nodes this many times, for three seconds in all. Each would ask fifteen times meanwhile.
const LOOKS: usize = 60;
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// The caller's transaction makes an upgrade all or nothing. A migration has no time limit, and
/// neither has the wait for another node that is in the middle of one.
pub async fn migrate(session: &mut Session, url: &Url, purpose: Purpose) -> Result<()> {
    let migrator = sqlx::migrate!("migrations/postgres");
    let lock = "
        SET LOCAL statement_timeout = 0; SELECT pg_advisory_xact_lock(hashtextextended('ludolph migrations', 0))";
    session.client.batch_execute(lock).await?;
    let tables = sql("SELECT tablename::TEXT FROM pg_tables WHERE schemaname = current_schema()");
    let tables = session.run(tables).await?;
    let is_ours = |name: &str| name == TABLE;
    let schema = if tables.iter().any(|row| row.get(0).is_ok_and(is_ours)) {
        Schema::of(&migrator, &session.run(sql(VERSION)).await?)?
    } else if tables.is_empty() {
        Schema::Missing
    } else {
        return Err(Error::Unsuitable(
            "it is not a Ludolph database, and holds other tables: give Ludolph a database or a schema of its own".into(),
        ));
    };
    match (schema, purpose) {
        (Schema::Current, _) => return Ok(()),
        (Schema::Missing, Purpose::CopySource) => {
            return Err(Error::Unsuitable("it is empty".into()));
        }
        (Schema::Missing, _) => {}
        (Schema::Older(upgrade), Purpose::Server) => {
            if is_in_use(session).await? {
                return Err(upgrade.refuse(
                    "cannot be migrated while an older node uses it: stop every such node first",
                ));
            }
            upgrade.announce(url);
        }
        (Schema::Older(upgrade), _) => {
            return Err(upgrade.refuse(
                "only `ludolph serve` migrates it: stop its nodes and start one of this version, or use --server",
            ));
        }
    }
    session.execute(CREATE).await?;
    for migration in migrator.iter() {
        let note = sql("
            INSERT INTO ludolph_migrations (version, description, success, checksum, execution_time)
            VALUES ($1, $2, TRUE, $3, -1) ON CONFLICT DO NOTHING RETURNING version");
        let note = (note.bind(migration.version).bind(&*migration.description))
            .bind(migration.checksum.to_vec());
        if !session.run(note).await?.is_empty() {
            session.client.batch_execute(migration.sql.as_str()).await?;
        }
    }
    Ok(())
}

/// Whether a node uses this schema, be it a worker, an API node or a command.
///
/// Every node of every version reads the view `snapshot` five times a second, and nothing else does.
/// So this locks the view, and watches for a session that waits for it. A node that is only starting
/// waits for the migrations' lock instead. The names of sessions would not do: a URL or a pooler may
/// change them, they do not tell schemas apart, and a session can outlive its node by hours.
async fn is_in_use(session: &mut Session) -> Result<bool> {
    let lock = "LOCK TABLE snapshot IN ACCESS EXCLUSIVE MODE";
    session.client.batch_execute(lock).await?;
    for _ in 0..LOOKS {
        tokio::time::sleep(BETWEEN_LOOKS).await;
        let waiting = sql(
            "
            SELECT pid FROM pg_locks JOIN pg_database ON pg_database.oid = database
            WHERE datname = current_database() AND relation = 'snapshot'::regclass AND NOT granted",
        );
        if !session.run(waiting).await?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}
