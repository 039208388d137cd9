//! Brings a schema up to date, or refuses it.

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{Connection, PgConnection, SqliteConnection};

use super::query::{Row, sql};
use super::{Error, Result};

/// Not sqlx's usual name, which would make any other sqlx program's database look like ours.
const TABLE: &str = "ludolph_migrations";
const VERSION: &str = "SELECT coalesce(max(version), 0) FROM ludolph_migrations";

/// The caller's transaction is the lock, and makes an upgrade all or nothing.
fn configured(mut migrator: Migrator) -> Migrator {
    migrator.set_locking(false).dangerous_set_table_name(TABLE);
    migrator
}

pub async fn sqlite(connection: &mut SqliteConnection) -> Result<()> {
    let migrator = configured(sqlx::migrate!("migrations/sqlite"));
    let table = sql("SELECT name FROM sqlite_schema WHERE name = $1").bind(TABLE);
    let started = !table.on_sqlite(connection).await?.is_empty();
    if started && is_current(&migrator, &sql(VERSION).on_sqlite(connection).await?)? {
        return Ok(());
    }
    let mut tx = connection.begin_with("BEGIN IMMEDIATE").await?;
    migrator.run_direct(None, &mut *tx, false).await?;
    Ok(tx.commit().await?)
}

pub async fn postgres(connection: &mut PgConnection) -> Result<()> {
    let migrator = configured(sqlx::migrate!("migrations/postgres"));
    let mut tx = connection.begin_with(super::postgres::BEGIN).await?;
    // With no time limit: another node may be in the middle of a long migration.
    sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended('ludolph migrations', 0))")
        .execute(&mut *tx)
        .await?;
    let tables: Vec<String> = sqlx::query_scalar(
        "SELECT tablename::TEXT FROM pg_tables WHERE schemaname = current_schema()",
    )
    .fetch_all(&mut *tx)
    .await?;
    let started = tables.iter().any(|table| table == TABLE);
    if !started && !tables.is_empty() {
        return Err(Error::Unsuitable(
            "it is not a Ludolph database, and holds other tables: give Ludolph a database or a schema of its own".into(),
        ));
    }
    if !started || !is_current(&migrator, &sql(VERSION).on_postgres(&mut tx).await?)? {
        migrator.run_direct(None, &mut *tx, false).await?;
    }
    Ok(tx.commit().await?)
}

fn is_current(migrator: &Migrator, version: &[Row]) -> Result<bool> {
    let found: i64 = version.first().map_or(Ok(0), |row| row.get(0))?;
    let known = migrator
        .iter()
        .map(|migration| migration.version)
        .max()
        .unwrap_or(0);
    if found > known {
        return Err(Error::Unsuitable(format!(
            "it is from a newer version of Ludolph (schema {found}; this version knows up to {known})"
        )));
    }
    Ok(found == known)
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
            _ => Self::Unsuitable(error.to_string()),
        }
    }
}
