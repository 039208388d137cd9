//! Notes the commit, and makes the file that every new SQLite database starts as, by running the
//! migrations on an empty one. To run them at a command's start would add a third to the time of a small job.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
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
    let commit = commit().unwrap_or_default();
    let mut version = env::var("CARGO_PKG_VERSION")?;
    if !commit.is_empty() {
        version += &format!(" ({commit})");
    }
    println!("cargo::rustc-env=BUILD_COMMIT={commit}");
    println!("cargo::rustc-env=BUILD_VERSION={version}");
    let path = PathBuf::from(env::var("OUT_DIR")?).join("new.db");
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    runtime.block_on(make(path))
}

/// `LUDOLPH_COMMIT`, or else what git says of a release build. A debug build does not ask git, or
/// every commit would compile the binary and all its tests again.
fn commit() -> Option<String> {
    println!("cargo::rerun-if-env-changed=LUDOLPH_COMMIT");
    let given = env::var("LUDOLPH_COMMIT").unwrap_or_default();
    if !given.trim().is_empty() {
        return Some(given.trim().into());
    }
    // Without a `.git` of our own, git would answer for any repository that the sources are unpacked in.
    if env::var("PROFILE").ok()? != "release" || !Path::new(".git").exists() {
        return None;
    }
    let branch = git(&["rev-parse", "--symbolic-full-name", "HEAD"])?;
    let heads = ["HEAD", "logs/HEAD", &branch].map(|name| git(&["rev-parse", "--git-path", name]));
    // A change to these marks the commit as `-dirty`.
    let sources = [
        "service/src",
        "service/engine",
        "service/arith",
        "proto",
        "Cargo.lock",
    ];
    for path in heads.iter().flatten().map(String::as_str).chain(sources) {
        // Cargo would take a missing file as changed at every build.
        if Path::new(path).exists() {
            println!("cargo::rerun-if-changed={path}");
        }
    }
    git(&["describe", "--always", "--dirty", "--exclude=*"])
}

fn git(args: &[&str]) -> Option<String> {
    let output = Command::new("git").args(args).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().into())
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
