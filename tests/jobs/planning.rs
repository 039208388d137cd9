//! What the text of a value may cost, and whom.

use futures::future::join_all;
use futures::stream::{FuturesUnordered, StreamExt};
use ludolph_proto::v1::*;

use crate::calls::*;
use crate::clients::Front;
use crate::database::Db;
use crate::support::{Server, spec};

on_both!(a_value_that_is_dear_to_plan_runs_beside_other_work);

/// About 2,400 bytes, with as much exact arithmetic as a value may have. Each `number` gives another.
fn dear(number: u32) -> String {
    let roots: Vec<_> = (0..20)
        .map(|index| format!("root(3^41000+{},97)", 2 + number + index))
        .collect();
    format!("(1+{})^11{}", roots.join("*"), "*e*pi".repeat(400))
}

fn dry_run(value: String) -> SubmitJobRequest {
    SubmitJobRequest {
        validate_only: true,
        ..request(JobSpec { value, ..spec(10) })
    }
}

async fn a_value_that_is_dear_to_plan_runs_beside_other_work(db: Db) {
    let server = db.serve(&["--workers", "1"]).await;
    let value = format!("0*{}+sqrt(2)", dear(0).replace("^11", ""));
    let job = server.compute(JobSpec { value, ..spec(10) }).await;
    assert_eq!((&*result(&job).head, job.attempt), ("1.4142135623", 1));
}

#[tokio::test]
async fn a_flood_of_dry_runs_takes_no_thread_each() {
    let server = Server::with(&["--threads", "1"]).await;
    let before = server.status("Threads");
    join_all((0..30).map(|number| server.try_submit(dry_run(dear(number))))).await;
    // A thread that has planned a value stays for ten seconds.
    assert!(server.status("Threads") < before + 10);
}

#[tokio::test]
async fn clients_take_turns_at_planning() {
    let db = Db::sqlite();
    let front = Front::start(&db).await;
    let send = async |client, value| {
        drop(front.send(client, dry_run(value)).await);
        client
    };
    let mut calls: FuturesUnordered<_> = (0..20).map(|number| send("ann", dear(number))).collect();
    calls.next().await;
    calls.push(send("bob", "sqrt(2)".into()));
    let mut passed = 0;
    while calls.next().await == Some("ann") {
        passed += 1;
    }
    assert!(passed < 10, "{passed} calls of the first client went first");
}

#[tokio::test]
async fn reads_filters_and_deletions_plan_nothing() {
    let db = Db::sqlite();
    let server = db.serve(&[]).await;
    server.compute(spec(100)).await;
    // A release may have stored a value that planning now refuses.
    let stored = "log(0)";
    assert!(server.try_submit(dry_run(stored.into())).await.is_err());
    db.execute("UPDATE prefixes SET value = 'log(0)'; UPDATE jobs SET value = 'log(0)'")
        .await;
    let filter = ListJobsRequest {
        value: stored.into(),
        ..Default::default()
    };
    assert_eq!(server.list(filter).await.len(), 1);
    server.cli(&["delete", "--value", stored]).await.ok();
    assert_eq!(server.values().await, []);
}
