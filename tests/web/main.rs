//! The port: gRPC, gRPC-Web and HTTP, and the access rules and limits before them.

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

#[allow(dead_code, reason = "the tests of the store use the rest")]
#[path = "../jobs/cluster.rs"]
mod cluster;
#[allow(dead_code, reason = "the tests of the store use the rest")]
#[path = "../jobs/database.rs"]
mod database;
#[path = "../support/mod.rs"]
mod support;

mod batches;
mod bounded;
mod caching;
mod certificates;
mod clients;
mod codings;
mod dashboard;
mod doors;
mod evaluate;
mod expressions;
mod grpc;
mod limits;
mod openapi;
mod ranges;
mod reflection;
mod reloading;
mod routes;
mod sites;
mod streams;
mod tls;
mod tokens;
mod traces;
mod wire;
