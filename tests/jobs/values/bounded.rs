//! `--cache-limit`.

use ludolph_proto::v1::*;

use crate::calls::*;
use crate::database::Db;
use crate::support::{STALLED, Server, eventually, receive, spec};

on_both!(
    the_values_that_no_node_has_read_lately_go_first,
    what_is_kept_running_or_streamed_stays,
    a_stream_saves_a_value_that_is_about_to_go,
    a_result_stays_for_its_client_to_fetch,
);

fn of(value: &str, digits: u64) -> JobSpec {
    JobSpec {
        value: value.into(),
        ..spec(digits)
    }
}

async fn names(server: &Server) -> Vec<String> {
    server
        .values()
        .await
        .into_iter()
        .map(|it| it.value)
        .collect()
}

/// Waits for these values to be all that is left, and fails as soon as one of them is gone.
async fn shrinks_to(server: &Server, left: &[&str]) {
    eventually("values to be dropped", async || {
        let names = names(server).await;
        assert!(
            left.iter().all(|name| names.iter().any(|it| it == name)),
            "{names:?}"
        );
        (names.len() == left.len()).then_some(())
    })
    .await;
}

/// Far longer than the buffers on its way, so it stays open while no one reads it.
const LONG: u64 = 20_000_000;

async fn open_stream(server: &Server, value: &str) -> tonic::Streaming<StreamDigitsResponse> {
    let request = StreamDigitsRequest {
        value: value.into(),
        start: 1,
        ..Default::default()
    };
    server
        .digits()
        .stream_digits(request)
        .await
        .unwrap()
        .into_inner()
}

async fn the_values_that_no_node_has_read_lately_go_first(db: Db) {
    // Room for three values of 10 kB.
    let server = db
        .serve(&["--cache-limit", "35kB", "--cache-grace", "0s"])
        .await;
    let other = db.serve(&["--workers", "0"]).await;
    for value in ["1/3", "1/7", "1/9"] {
        server.compute(of(value, 20_000)).await;
    }
    other.get("/v1/digits?value=1/3&count=5").await.json();
    assert!(result(&other.compute(of("1/7", 5)).await).cached);
    server.compute(of("e", 20_000)).await;

    shrinks_to(&server, &["1/3", "1/7", "e"]).await;
    server.metric("ludolph_dropped_values_total 1").await;
    db.reaches("SELECT count(*) FROM chunks", 3).await;
    assert!(!result(&server.compute(of("1/9", 20_000)).await).cached);
}

async fn what_is_kept_running_or_streamed_stays(db: Db) {
    let other = db.builder().stalling().start().await;
    for value in ["e", "agm(1,2)", "sqrt(2)", "pi", "1/3"] {
        other.compute(of(value, 2000)).await;
    }
    other
        .compute(JobSpec {
            radix: 16,
            ..of("e", 2000)
        })
        .await;
    other.compute(of("1/7", LONG)).await;
    let running = other.running(of("sqrt(2)", STALLED)).await;
    let stream = open_stream(&other, "1/7").await;

    let flags = [
        "--cache-limit",
        "1kB",
        "--cache-grace",
        "0s",
        "--keep-value",
        "E;a=1; b = 2;agm(a, b)",
    ];
    let mut server = db.serve(&flags).await;
    shrinks_to(&server, &["1/7", "agm(1,2)", "e", "e", "pi", "sqrt(2)"]).await;
    assert_eq!(text(stream, 1).await.unwrap().len() as u64, LONG);
    other.cancel(&running.id).await.unwrap();
    shrinks_to(&server, &["agm(1,2)", "e", "e", "pi"]).await;

    let without_pi = [&flags[..], &["--keep-value", "none"]].concat();
    server.restart_with(&without_pi, &[]).await;
    shrinks_to(&server, &["agm(1,2)", "e", "e"]).await;
}

async fn a_stream_saves_a_value_that_is_about_to_go(db: Db) {
    let server = db.serve(&[]).await;
    server.compute(spec(100)).await;
    let marks = "SELECT count(marked_at) FROM prefixes";
    // The server's next report would take the mark back too, but only for a stream that is still open.
    db.execute("UPDATE prefixes SET marked_at = 1").await;
    server.read(1, 5).await.unwrap();
    assert_eq!(db.number(marks).await, 1);
    let mut stream = server.stream(1, None).await.unwrap();
    receive(&mut stream).await.unwrap().unwrap();
    assert_eq!(db.number(marks).await, 0);
}

async fn a_result_stays_for_its_client_to_fetch(db: Db) {
    let server = db
        .serve(&["--cache-limit", "1kB", "--cache-grace", "1h"])
        .await;
    for value in ["pi", "1/3", "1/7"] {
        server.compute(of(value, 2000)).await;
    }
    let new = server.compute(of("e", 2000)).await;
    server.delete(&new.id).await.unwrap();
    server.compute(of("1/3", 5)).await;
    // Two hours pass for all but the new result and the cache hit.
    db.execute(
        "UPDATE jobs SET ended_at = ended_at - 7200000 WHERE digits = 2000;
         UPDATE prefixes SET stored_at = stored_at - 7200000 WHERE value <> 'e'",
    )
    .await;
    shrinks_to(&server, &["1/3", "e", "pi"]).await;
}
