//! Jobs, the cache and the store, through the real binary.
//!
//! A test that takes a [`database::Db`] runs twice: on a SQLite file, and on a PostgreSQL server of its own.

/// Makes a test for each database of each function.
macro_rules! on_both {
    ($($test:ident),+ $(,)?) => {
        mod sqlite {
            $(#[tokio::test]
            async fn $test() {
                super::$test(crate::database::Db::sqlite()).await;
            })+
        }
        mod postgres {
            $(#[tokio::test]
            async fn $test() {
                super::$test(crate::database::Db::postgres().await).await;
            })+
        }
    };
}

#[path = "../support/mod.rs"]
mod support;

mod calls;
mod cluster;
mod database;

mod checkpoints;
mod checks;
mod clients;
mod clocks;
mod connecting;
mod crashes;
mod damage;
mod failover;
mod far;
mod files;
mod full_disk;
mod kills;
mod listing;
mod long_values;
mod memory;
mod moving;
mod nodes;
mod overload;
mod overview;
mod planning;
mod postgres;
mod queue;
mod reading;
mod reuse;
mod submitting;
mod swap;
mod values;
mod watching;
