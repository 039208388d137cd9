//! A server that several named clients share: who they are, whose jobs are whose, and what those wait for.

use crate::support::*;

const ADA: &str = "token-of-ada-0123456789abcdef";
const BOB: &str = "token-of-bob-0123456789abcdef";
const READER: &str = "token-to-read-0123456789abcdef";

/// Runs no jobs.
async fn shared() -> (Server, Scratch) {
    let tokens =
        format!("write {ADA} name=ada max-queued=2\nwrite {BOB} name=bob\nread {READER}\n");
    let scratch = Scratch::new();
    let flags = [
        "--workers",
        "0",
        "--tokens",
        &scratch.file("tokens", tokens),
    ];
    (Server::with(&flags).await, scratch)
}

async fn by(server: &Server, token: &str, words: &str) -> Run {
    let words = format!("{words} --token {token}");
    server.cli(&words.split(' ').collect::<Vec<_>>()).await
}

async fn submit(server: &Server, token: &str, words: &str) -> String {
    let run = by(server, token, &format!("submit {words}")).await;
    run.ok().trim_end().into()
}

#[tokio::test]
async fn whoami_says_what_a_token_may_do() {
    let (server, _tokens) = shared().await;
    assert_eq!(
        by(&server, ADA, "whoami").await.ok(),
        "client   ada\n\
         may      read digits, see jobs, submit jobs\n\
         may not  cancel or delete the jobs of others, delete values\n"
    );
    let reader = by(&server, READER, "whoami").await.ok();
    assert!(reader.starts_with("may      read digits, see jobs\nmay not  submit jobs"));
    let nobody = server.cli(&["whoami"]).await.ok();
    assert!(nobody.starts_with("may not  read digits"), "{nobody}");
    by(&server, "wrong", "whoami").await.fails(1, "token");
    let refused = by(&server, READER, "submit 5").await;
    refused.fails(1, "ludolph whoami");
}

#[tokio::test]
async fn jobs_are_shown_and_found_by_client_and_request_id() {
    let (server, _tokens) = shared().await;
    let adas = submit(&server, ADA, "5 --request-id nightly").await;
    let bobs = submit(&server, BOB, "6 --request-id nightly").await;
    for (filter, id, client) in [
        ("--client bob", &bobs, "bob"),
        ("--request-id nightly", &adas, "ada"),
        ("--request-id nightly --client bob", &bobs, "bob"),
    ] {
        let table = by(&server, ADA, &format!("jobs {filter}")).await.ok();
        let [headings, row] = table.lines().collect::<Vec<_>>()[..] else {
            panic!("{filter}: {table}");
        };
        assert!(row.starts_with(id), "{filter}: {table}");
        assert_eq!(&row[headings.find("CLIENT").unwrap()..], client);
    }
    let shown = by(&server, READER, &format!("show {bobs}")).await.ok();
    assert!(shown.contains("\nclient      bob\nrequest id  nightly\n"));
}

#[tokio::test]
async fn a_quota_names_its_limit_and_says_that_waiting_helps() {
    let (server, _tokens) = shared().await;
    for digits in ["5", "6"] {
        submit(&server, ADA, digits).await;
    }
    for words in ["submit 7", "compute 7"] {
        let run = by(&server, ADA, words).await;
        run.fails(1, "max-queued=2");
        assert_eq!(run.stderr.matches("try again").count(), 1, "{run:?}");
    }
}

#[tokio::test]
async fn watch_keeps_saying_what_a_job_waits_for() {
    let server = Server::with(&["--workers", "0"]).await;
    let id = async |value: &str| {
        let words = ["submit", &STALLED.to_string(), "--value", value];
        server.cli(&words).await.ok().trim_end().to_owned()
    };
    // The second goes to the lane for quick jobs.
    let running = [id("pi").await, id("tau").await];
    let (ahead, last) = (id("e").await, id("phi").await);
    let watch = server.spawn(&["watch", &last]);
    watch.wait_for_stderr("a worker, and there is none").await;
    server.cli(&["workers"]).await.fails(0, "no workers");

    let worker = Server::builder().stalling().db(server.db());
    let _worker = worker
        .args(&["--workers", "1", "--threads", "3"])
        .start()
        .await;
    watch.wait_for_stderr("as number 2 in the queue").await;
    let table = server.cli(&["workers"]).await.ok();
    let row: Vec<_> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!((row[3], row[4]), ("1", "3"));
    assert!(running.iter().all(|id| row.contains(&&**id)), "{table}");

    server.cli(&["cancel", &ahead]).await.ok();
    watch.wait_for_stderr("as the next in the queue").await;
    let shown = server.cli(&["show", &last]).await.ok();
    assert!(shown.contains("as the next in the queue"), "{shown}");
}

#[tokio::test]
async fn a_filter_deletes_only_the_jobs_that_the_token_may() {
    let (server, _tokens) = shared().await;
    let mut ids = Vec::new();
    for token in [ADA, BOB] {
        let id = submit(&server, token, "5").await;
        by(&server, token, &format!("cancel {id}")).await.ok();
        ids.push(id);
    }
    let delete = async |token| by(&server, token, "delete --state cancelled --yes").await;
    delete(READER).await.fails(1, "may only read");
    let hers = delete(ADA).await;
    hers.fails(0, "leaving out 1 job (of other clients)");
    assert_eq!(hers.ok(), format!("deleted job {}\n", ids[0]));
    by(&server, BOB, &format!("show {}", ids[1])).await.ok();
}
