//! Named clients: what each may do, at every door.

use ludolph_proto::v1::*;
use serde_json::{Value, json};
use tonic_types::StatusExt;

use crate::database::Db;
use crate::doors::*;
use crate::support::*;
use crate::wire::*;

on_both!(
    no_rpc_or_route_lets_a_client_do_what_only_another_may,
    owners_and_administrators_cancel_and_delete_by_every_door,
    request_ids_are_each_clients_own_in_listings_and_streams,
    job_limits_go_from_the_file_to_the_queue,
);

const FILE: &str = "\
write alice      name=alice
write alice-next name=alice # as in a rotation
read  alice-wall name=alice
write bob        name=bob max-queued=2 max-digits=1M max-streams=2
write bob-next   name=bob MAX-STREAMS=2 max-digits=1e6 max-queued=2
write upper      name=Alice
admin ops        name=ops
write nameless
write nameless-too
admin root
read  reader
";

pub fn by(token: &str, call: Call) -> Call {
    match token {
        "" => call,
        _ => call.header("authorization", &format!("Bearer {}", long_token(token))),
    }
}

pub fn signed<T>(token: &str, message: T) -> tonic::Request<T> {
    let mut request = tonic::Request::new(message);
    let header = format!("Bearer {}", long_token(token)).parse().unwrap();
    request.metadata_mut().insert("authorization", header);
    request
}

pub async fn get(server: &Server, token: &str, path: &str) -> Reply {
    by(token, server.call("GET", path)).send().await
}

async fn post(server: &Server, token: &str, request: Value) -> Reply {
    let call = server.call("POST", "/v1/jobs").body(request.to_string());
    by(token, call).send().await
}

pub async fn submit(server: &Server, token: &str, request: Value) -> String {
    let reply = post(server, token, request).await.json();
    reply["job"]["id"].as_str().unwrap().into()
}

/// A job of `e`, which leaves that value in the cache.
pub async fn finished_job(server: &Server, token: &str, digits: u64) -> String {
    let spec = json!({"spec": {"value": "e", "digits": digits}});
    let id = submit(server, token, spec).await;
    eventually("the job to succeed", async || {
        let job = get(server, token, &format!("/v1/jobs/{id}")).await.json();
        (job["job"]["state"] == "JOB_STATE_SUCCEEDED").then_some(())
    })
    .await;
    id
}

pub async fn endless_job(server: &Server, token: &str) -> String {
    submit(server, token, json!({"spec": {"digits": STALLED}})).await
}

async fn start(builder: Builder, scratch: &Scratch, flags: &[&str]) -> Server {
    let tokens = ["--tokens", &scratch.file("tokens", long_tokens(FILE))];
    builder.stalling().args(&tokens).args(flags).start().await
}

async fn no_rpc_or_route_lets_a_client_do_what_only_another_may(db: Db) {
    const DENIALS: [&str; 5] = [
        "TOKEN_MISSING",
        "TOKEN_INVALID",
        "TOKEN_READ_ONLY",
        "NOT_OWNER",
        "ADMIN_ONLY",
    ];
    let scratch = Scratch::new();
    let closed = start(db.builder(), &scratch, &[]).await;
    let public = start(db.builder(), &scratch, &["--public-read", "--workers", "0"]).await;
    let jobs = [
        finished_job(&closed, "alice", 100).await,
        finished_job(&closed, "nameless", 200).await,
        endless_job(&closed, "alice").await,
        endless_job(&closed, "nameless").await,
    ];
    let alices = [jobs[0].clone(), jobs[2].clone()];
    let doors = doors(&closed).await;
    for (server, is_public, tokens, jobs) in [
        (
            &closed,
            false,
            &["", "wrong", "reader", "alice-wall"][..],
            &jobs[..1],
        ),
        (&closed, false, &["bob"], &jobs),
        (&closed, false, &["nameless"], &alices),
        (&public, true, &["", "wrong", "upper"], &jobs[2..3]),
    ] {
        for (token, job) in tokens
            .iter()
            .flat_map(|token| jobs.iter().map(move |job| (token, job)))
        {
            for door in &doors {
                let found = door.knock(server, token, job).await;
                let expected = refusal(rule(&door.operation), token, is_public);
                let denial = found.as_deref().filter(|found| DENIALS.contains(found));
                assert_eq!(denial, expected, "{token:?} at {door:?}: {found:?}");
            }
        }
    }

    for (id, finished) in jobs.iter().zip([true, true, false, false]) {
        let job = get(&closed, "bob", &format!("/v1/jobs/{id}")).await.json();
        assert_eq!(job["job"]["endTime"].is_string(), finished, "{job}");
    }
    let digits = get(&closed, "bob", "/v1/digits?value=e&count=5").await;
    assert_eq!(digits.json()["digits"], "27182");
}

async fn owners_and_administrators_cancel_and_delete_by_every_door(db: Db) {
    let scratch = Scratch::new();
    let server = start(db.builder(), &scratch, &[]).await;
    for door in doors(&server).await {
        let pairs: &[_] = match rule(&door.operation) {
            Rule::Owner => &[
                ("alice-next", "alice"),
                ("nameless-too", "nameless"),
                ("ops", "alice"),
                ("root", "alice"),
            ],
            Rule::Admin => &[("ops", "alice"), ("root", "alice")],
            _ => &[],
        };
        for (token, owner) in pairs {
            let job = match &*door.operation {
                "CancelJob" => endless_job(&server, owner).await,
                _ => finished_job(&server, owner, 100).await,
            };
            assert_eq!(
                door.knock(&server, token, &job).await,
                None,
                "{token} at {door:?}"
            );
            let job = get(&server, "bob", &format!("/v1/jobs/{job}")).await;
            match &*door.operation {
                "CancelJob" => assert_eq!(job.json()["job"]["state"], "JOB_STATE_CANCELLED"),
                "DeleteJob" => assert_eq!(job.status, 404),
                _ => assert_ne!(
                    get(&server, "bob", "/v1/digits?value=e&count=5")
                        .await
                        .status,
                    200
                ),
            }
        }
    }
}

async fn request_ids_are_each_clients_own_in_listings_and_streams(db: Db) {
    let scratch = Scratch::new();
    let one = start(db.builder(), &scratch, &["--workers", "0"]).await;
    let other = start(db.builder(), &scratch, &["--workers", "0"]).await;
    let request = |digits| json!({"spec": {"digits": digits}, "requestId": "nightly"});
    let alices = submit(&one, "alice", request(5)).await;
    let bobs = submit(&other, "bob", request(5)).await;
    let nameless = submit(&one, "nameless", request(6)).await;
    assert!(alices != bobs && alices != nameless);
    assert_eq!(submit(&other, "alice-next", request(5)).await, alices);

    for (token, query, expected) in [
        ("alice-wall", "requestId=nightly", vec![&alices]),
        ("bob-next", "requestId=nightly", vec![&bobs]),
        ("reader", "requestId=nightly", vec![&nameless]),
        ("upper", "requestId=nightly", vec![]),
        ("bob", "client=alice", vec![&alices]),
        ("bob", "", vec![&alices, &bobs, &nameless]),
    ] {
        let path = format!("/v1/jobs?{query}");
        let id = |job: &Value| job["id"].as_str().unwrap().to_owned();
        let page = get(&other, token, &path).await.json();
        let listed = page["jobs"]
            .as_array()
            .into_iter()
            .flatten()
            .map(id)
            .collect();
        let (mut events, mut sent) = (
            Events::open(by(token, one.call("GET", &path))).await,
            Vec::new(),
        );
        while let Some(job) = events.next().await.unwrap().data.get("job") {
            sent.push(id(job));
        }
        for found in [listed, sent] {
            let same =
                found.len() == expected.len() && expected.iter().all(|id| found.contains(id));
            assert!(same, "{token} {query}: {found:?}, not {expected:?}");
        }
    }
    let job = get(&one, "reader", &format!("/v1/jobs/{bobs}"))
        .await
        .json();
    assert_eq!(job["job"]["client"], "bob");
}

async fn job_limits_go_from_the_file_to_the_queue(db: Db) {
    let scratch = Scratch::new();
    let server = start(db.builder(), &scratch, &["--workers", "0"]).await;
    let request = |digits| json!({"spec": {"digits": digits}});
    let too_long = post(&server, "bob", request(1_000_001)).await;
    assert_eq!(too_long.refusal(), (429, "DIGITS_QUOTA".into()));
    submit(&server, "bob", request(1_000_000)).await;
    submit(&server, "bob-next", request(7)).await;
    let too_many = post(&server, "bob", request(8)).await;
    assert_eq!(too_many.refusal(), (429, "QUEUE_QUOTA".into()));
    submit(&server, "alice", request(1_000_001)).await;
    has_metric(
        &server,
        "reader",
        r#"limits_hit_total{reason="QUEUE_QUOTA",client="bob"} 1"#,
    )
    .await;
}

pub async fn has_metric(server: &Server, token: &str, line: &str) {
    let line = format!("\nludolph_{line}\n");
    eventually(&line, async || {
        get(server, token, "/metrics")
            .await
            .body
            .contains(&line)
            .then_some(())
    })
    .await;
}

#[tokio::test]
async fn max_streams_holds_one_name_at_every_door_and_no_other() {
    let scratch = Scratch::new();
    let server = start(Server::builder(), &scratch, &[]).await;
    // A download with nothing to give needs no stream.
    ludolph(&["compute", "5", "--db", server.db()]).await.ok();
    let finished = finished_job(&server, "alice", 100).await;
    let mut open = Vec::new();
    for token in ["bob", "bob-next"] {
        open.push(Events::open(by(token, server.call("GET", "/v1/jobs"))).await);
    }
    for door in doors(&server).await {
        if matches!(rule(&door.operation), Rule::Digits | Rule::Read) {
            let refused = async |token| {
                door.knock(&server, token, &finished).await == Some("STREAMS_QUOTA".into())
            };
            assert_eq!(
                [refused("bob").await, refused("alice").await],
                [door.streams, false],
                "{door:?}"
            );
        }
    }
    let poll = get(
        &server,
        "bob",
        &format!("/v1/jobs/{finished}/events?wait=1s"),
    )
    .await;
    assert_eq!(poll.refusal(), (429, "STREAMS_QUOTA".into()));
    assert_eq!(poll.header("retry-after"), "1");

    let watch = async || {
        server
            .jobs()
            .watch_jobs(signed("bob", WatchJobsRequest::default()))
            .await
    };
    let info = watch().await.unwrap_err().get_details_error_info().unwrap();
    assert_eq!(info.metadata["limit"], "2");
    open.pop();
    has_metric(&server, "reader", r#"client_streams{client="bob"} 1"#).await;
    watch().await.unwrap();
}

#[tokio::test]
async fn a_caller_can_ask_what_it_may_do() {
    let scratch = Scratch::new();
    let closed = start(Server::builder(), &scratch, &[]).await;
    let public = start(Server::builder(), &scratch, &["--public-read"]).await;
    let open = Server::start().await;
    for (server, token, client, rights) in [
        (&closed, "", "", 0),
        (&public, "", "", 1),
        (&closed, "reader", "", 2),
        (&public, "alice-wall", "alice", 2),
        (&closed, "alice", "alice", 3),
        (&closed, "nameless", "", 3),
        (&closed, "root", "", 4),
        (&closed, "ops", "ops", 4),
        (&open, "", "", 4),
        (&open, "any", "", 4),
    ] {
        let expected = GetAccessResponse {
            client: client.into(),
            reads_digits: rights >= 1,
            reads_jobs: rights >= 2,
            writes: rights >= 3,
            administers: rights >= 4,
        };
        let reply = get(server, token, "/v1/access").await;
        assert_eq!(reply.header("cache-control"), "no-store");
        assert_eq!(
            serde_json::from_value::<GetAccessResponse>(reply.json()).unwrap(),
            expected,
            "{token}"
        );
    }
}
