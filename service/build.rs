//! Makes the file that every new SQLite database starts as, by running the migrations on an empty one.
//!
//! To run them at a command's start would add a third to the time of a small job.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use sqlx::migrate::Migrator;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection, raw_sql};

const MIGRATIONS: &str = "migrations/sqlite";
const HEADER: &str = include_str!("src/store/sqlite/header.sql");
/// It takes out the times, so that every build makes the same bytes.
const FINISH: &str = "
    UPDATE ludolph_migrations SET installed_on = '1970-01-01 00:00:00', execution_time = 0;
    VACUUM;
    PRAGMA journal_mode = WAL";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=migrations");
    let path = PathBuf::from(env::var("OUT_DIR")?).join("new.db");
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    runtime.block_on(make(path))
}

async fn make(path: PathBuf) -> Result<(), Box<dyn Error>> {
    fs::write(&path, [])?;
    let mut connection = SqliteConnectOptions::new().filename(path).connect().await?;
    raw_sql(HEADER).execute(&mut connection).await?;
    let mut migrator = Migrator::new(Path::new(MIGRATIONS)).await?;
    migrator.dangerous_set_table_name("ludolph_migrations");
    migrator.run(&mut connection).await?;
    raw_sql(FINISH).execute(&mut connection).await?;
    Ok(connection.close().await?)
}
