//! Evaluate: its results, its limits, and how it shares a server.

use ludolph_proto::v1::EvaluateRequest;
use ludolph_proto::v1::evaluate_service_client::EvaluateServiceClient;
use ludolph_proto::v1::evaluation::Outcome;
use serde_json::{Value, json};

use crate::clients::by;
use crate::database::Db;
use crate::support::*;

on_both!(its_time_counts_toward_the_clients_turn);

const TOKENS: &str = "write alice name=alice\nwrite bob name=bob max-digits=100\nread reader";

fn call(server: &Server, request: Value) -> Call {
    server
        .call("POST", "/v1/evaluate")
        .body(request.to_string())
}

async fn evaluate(server: &Server, request: Value) -> Reply {
    call(server, request).send().await
}

/// A server on which a value of `digits` digits runs until it is cancelled.
fn stalling_at(digits: u64) -> Builder {
    Server::builder().env("LUDOLPH_FAULT", &format!("stall:{digits}"))
}

async fn computing_threads(server: &Server, is_reached: impl Fn(usize) -> bool) {
    eventually("the count of computing threads", async || {
        let threads = std::fs::read_dir(format!("/proc/{}/task", server.pid())).unwrap();
        let names =
            threads.filter_map(|it| std::fs::read_to_string(it.ok()?.path().join("comm")).ok());
        is_reached(names.filter(|name| name.starts_with("compute")).count()).then_some(())
    })
    .await
}

#[tokio::test]
async fn results_come_in_order_and_nothing_is_stored() {
    let server = Server::start().await;
    let values = ["sqrt(2)", "log(0)", "", "pi = 3", "e = exp(1)", "-1/3"];
    let reply = evaluate(&server, json!({"values": values, "digits": 5}))
        .await
        .json();
    let results = &reply["results"];
    assert_eq!(results[0], json!({"text": "1.41421"}));
    assert_eq!(results[1]["error"]["reason"], "OUTSIDE_DOMAIN");
    assert_eq!(results[2]["error"]["reason"], "VALUE_REQUIRED");
    assert_eq!(
        results[3],
        json!({"text": "the sides differ by 0.1415926536", "holds": false})
    );
    assert_eq!(results[4]["holds"], true);
    assert_eq!(results[5], json!({"text": "-0.33333"}));
    assert_eq!(server.get("/v1/jobs").await.json(), json!({}));
    assert_eq!(server.get("/v1/values").await.json(), json!({}));
}

#[tokio::test]
async fn one_call_takes_ten_thousand_values_of_a_thousand_digits() {
    let server = Server::start().await;
    let values = Vec::from_iter((0..10_000).map(|n| format!("{n}+1/3")));
    let request = EvaluateRequest {
        values,
        digits: 1000,
        ..Default::default()
    };
    let mut client =
        EvaluateServiceClient::new(server.channel()).max_decoding_message_size(usize::MAX);
    let results = client.evaluate(request).await.unwrap().into_inner().results;
    assert_eq!(results.len(), 10_000);
    for (n, result) in results.into_iter().enumerate() {
        assert_eq!(
            result.outcome,
            Some(Outcome::Text(format!("{n}.{}", "3".repeat(1000))))
        );
    }
}

#[tokio::test]
async fn what_is_too_much_is_refused_and_points_to_a_job() {
    let server = Server::start().await;
    for (request, reason) in [
        (json!({}), "VALUE_REQUIRED"),
        (json!({"values": vec!["1"; 100_001]}), "TOO_MANY_VALUES"),
        (json!({"values": ["1"], "format": "f8"}), "INVALID_FORMAT"),
        (json!({"values": ["1"], "radix": 17}), "INVALID_RADIX"),
        (
            json!({"values": ["1"], "digits": u64::MAX}),
            "TOO_MANY_DIGITS",
        ),
        (json!({"values": ["1"], "digits": 40_000_000}), "TOO_COSTLY"),
        // Each is within the limit, but not their sum.
        (
            json!({"values": vec!["euler-gamma"; 300], "digits": 100_000}),
            "TOO_COSTLY",
        ),
        // Only their integer parts show how long the reply is.
        (
            json!({"values": vec!["10^19999"; 2000], "digits": 1}),
            "TOO_COSTLY",
        ),
    ] {
        let reply = evaluate(&server, request).await;
        assert_eq!(reply.refusal(), (400, reason.into()));
        assert_eq!(
            reply.body.contains("SubmitJob"),
            reason == "TOO_COSTLY",
            "{}",
            reply.body
        );
    }
    let reply = evaluate(
        &server,
        json!({"values": ["gamma(pi)", "1/2"], "digits": 2_000_000}),
    )
    .await
    .json();
    assert_eq!(reply["results"][0]["error"]["reason"], "TOO_COSTLY");
    assert_eq!(
        reply["results"][1]["text"].as_str().unwrap().len(),
        2_000_002
    );
}

#[tokio::test]
async fn planning_alone_uses_up_the_time() {
    let server = Server::start().await;
    let heavy = "1/(gamma(1/7)*gamma(6/7)-pi/sin(pi/7))";
    let reply = evaluate(&server, json!({"values": vec![heavy; 20_000]})).await;
    assert_eq!(reply.refusal(), (400, "TOO_COSTLY".into()));
    assert!(reply.body.contains("with their planning"), "{}", reply.body);
}

#[tokio::test]
async fn it_keeps_to_tokens_quotas_and_memory() {
    let server = Server::builder()
        .with_tokens(TOKENS)
        .args(&["--memory", "10MB"])
        .start()
        .await;
    let ask = async |token, digits: u64| {
        by(
            token,
            call(&server, json!({"values": ["pi"], "digits": digits})),
        )
        .send()
        .await
    };
    assert_eq!(
        ask("reader", 5).await.refusal(),
        (403, "TOKEN_READ_ONLY".into())
    );
    assert_eq!(
        ask("bob", 101).await.refusal(),
        (429, "DIGITS_QUOTA".into())
    );
    assert_eq!(ask("bob", 100).await.status, 200);
    let large = ask("alice", 5_000_000).await.json();
    assert_eq!(large["results"][0]["error"]["reason"], "TOO_MANY_DIGITS");
    let by_get = by(
        "reader",
        server.call("GET", "/ludolph.v1.EvaluateService/Evaluate"),
    );
    assert_eq!(by_get.send().await.refusal().1, "TOKEN_READ_ONLY");
}

#[tokio::test]
async fn a_failed_check_gives_no_digits() {
    let server = Server::builder()
        .env("LUDOLPH_FAULT", "conversion-once:777")
        .start()
        .await;
    let request = json!({"values": ["pi"], "digits": 777});
    let failed = evaluate(&server, request.clone()).await.json();
    assert_eq!(failed["results"][0]["error"]["reason"], "CHECK_FAILED");
    assert!(evaluate(&server, request).await.json()["results"][0]["text"].is_string());
}

#[tokio::test]
async fn the_work_stops_when_its_caller_leaves() {
    for digits in [100, 2_000_000] {
        let server = stalling_at(digits).start().await;
        let caller =
            tokio::spawn(call(&server, json!({"values": ["pi"], "digits": digits})).send());
        computing_threads(&server, |count| count > 0).await;
        caller.abort();
        computing_threads(&server, |count| count == 0).await;
    }
}

#[tokio::test]
async fn a_flood_starves_neither_jobs_nor_other_clients() {
    for (digits, other) in [(100, "bob"), (1_000_000, "alice")] {
        let server = stalling_at(digits).with_tokens(TOKENS).start().await;
        let endless = || {
            by(
                "alice",
                call(&server, json!({"values": ["pi", "e"], "digits": digits})),
            )
        };
        let flood = Vec::from_iter((0..8).map(|_| tokio::spawn(endless().send())));
        computing_threads(&server, |count| count > 0).await;
        let quick = by(other, call(&server, json!({"values": ["pi"], "digits": 2})));
        assert_eq!(quick.send().await.json()["results"][0]["text"], "3.14");
        server.compute(spec(10_000)).await;
        flood.iter().for_each(|call| call.abort());
    }
}

async fn its_time_counts_toward_the_clients_turn(db: Db) {
    let server = db.builder().with_tokens(TOKENS).start().await;
    let request = json!({"values": ["pi"], "digits": 100_000});
    assert_eq!(by("alice", call(&server, request)).send().await.status, 200);
    db.reaches(
        "SELECT count(*) FROM usage WHERE client = 'alice' AND micros > 0",
        1,
    )
    .await;
}
