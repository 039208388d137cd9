//! Cached values as they grow, are listed and are deleted.

mod bounded;

use ludolph_proto::v1::*;
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{SHA256_1E6, SHA256_1E7, Server, eventually, receive, sha256, spec};

on_both!(
    a_longer_result_disturbs_no_reader,
    one_value_is_listed_in_any_spelling,
    values_are_listed_and_deleted,
    values_keep_their_sign_and_their_whole_integer_part
);

async fn a_longer_result_disturbs_no_reader(db: Db) {
    let server = db.serve(&[]).await;
    server.compute(spec(10_000_000)).await;
    let mut stalled = server.stream(1, None).await.unwrap();
    let first = receive(&mut stalled).await.unwrap().unwrap();
    assert_eq!(
        (first.integer_part.as_str(), first.available),
        ("3", 10_000_000)
    );

    server.compute(spec(10_100_000)).await;
    db.reaches("SELECT count(*) FROM results", 1).await;
    if let Db::Sqlite(_) = db {
        // A reader that kept its snapshot would keep the log from being emptied.
        let log = format!("{}-wal", db.url());
        eventually("a short log", async || {
            (std::fs::metadata(&log).unwrap().len() < 1 << 20).then_some(())
        })
        .await;
    }
    let rest = text(stalled, 1 + first.digits.len() as u64).await.unwrap();
    assert_eq!(sha256(format!("3.{}{rest}", first.digits)), SHA256_1E7);
}

async fn values_are_listed_and_deleted(db: Db) {
    let server = db.serve(&[]).await;
    let hex = server
        .compute(JobSpec {
            radix: 16,
            ..spec(1_000_013)
        })
        .await;
    server.compute(spec(1_000_000)).await;
    server.compute(recompute(10)).await;
    let value = |radix, digits, sha256: &str| CachedValue {
        value: "pi".into(),
        radix,
        digits,
        sha256: sha256.into(),
    };
    let both = [
        value(10, 1_000_000, SHA256_1E6),
        value(16, 1_000_013, &result(&hex).sha256),
    ];
    let mut request = ListValuesRequest {
        page_size: 1,
        ..Default::default()
    };
    for expected in both.chunks(1) {
        let page = server
            .digits()
            .list_values(request.clone())
            .await
            .unwrap()
            .into_inner();
        assert_eq!(page.values, expected);
        request.page_token = page.next_page_token;
    }
    assert_eq!(request.page_token, "");

    let unnamed = server
        .digits()
        .delete_value(DeleteValueRequest::default())
        .await;
    refused(unnamed, Code::InvalidArgument, "VALUE_REQUIRED");
    server.delete_pi().await.unwrap();
    refused(server.delete_pi().await, Code::NotFound, "VALUE_NOT_FOUND");
    refused(
        server.read(0, 1).await,
        Code::OutOfRange,
        "DIGITS_NOT_CACHED",
    );
    assert_eq!(server.values().await, both[1..]);
    db.reaches("SELECT count(*) FROM chunks", 16).await;

    // Bailey's digits from position 10^6.
    let read = GetDigitsRequest {
        start: 1_000_000,
        count: 14,
        value: "PI".into(),
        radix: 16,
    };
    assert_eq!(
        server
            .digits()
            .get_digits(read)
            .await
            .unwrap()
            .into_inner()
            .digits,
        "26c65e52cb4593"
    );
    let find = SearchDigitsRequest {
        pattern: "08D3".into(),
        radix: 16,
        ..Default::default()
    };
    assert_eq!(
        server
            .digits()
            .search_digits(find)
            .await
            .unwrap()
            .into_inner()
            .positions,
        [13]
    );
    let count = CountDigitsRequest {
        start: 1_000_000,
        count: 14,
        value: String::new(),
        radix: 16,
    };
    let counts = server
        .digits()
        .count_digits(count)
        .await
        .unwrap()
        .into_inner()
        .counts;
    assert_eq!(counts, [0, 0, 2, 1, 1, 3, 2, 0, 0, 1, 0, 1, 2, 0, 1, 0]);
}

#[tokio::test]
async fn deleting_a_value_frees_disk_space() {
    let server = Server::start().await;
    let file = || std::fs::metadata(server.db()).unwrap().len();
    let empty = file();
    let size = || file() - empty;
    server.compute(spec(4_000_000)).await;
    eventually("the digits in the file", async || {
        (size() > 2_000_000).then_some(())
    })
    .await;
    assert!(
        size() < 2_200_000,
        "half a byte a digit, in whole pages: {}",
        size()
    );
    server.delete_pi().await.unwrap();
    eventually("a smaller file", async || {
        (size() < 1_100_000).then_some(())
    })
    .await;
}

async fn values_keep_their_sign_and_their_whole_integer_part(db: Db) {
    let server = db.serve(&[]).await;
    // log 2 is 0.69314718055… (OEIS A002162), and the root of 2 is 1.41421356237… (A002193).
    for (value, spelling, head, digits) in [
        ("log(1/2)", "LOG( 0.5 )", "-0.6931471805", "06931471805"),
        ("sqrt(20000)", "sqrt(2e4)", "141.4213562373", "14213562373"),
    ] {
        let of = |value: &str| JobSpec {
            value: value.into(),
            ..spec(10)
        };
        let (computed, hit) = (
            server.compute(of(value)).await,
            server.submit(of(spelling)).await,
        );
        for job in [&computed, &hit] {
            assert_eq!(
                (result(job).head.as_str(), &result(job).sha256),
                (head, &sha256(head))
            );
        }
        let read = GetDigitsRequest {
            start: 0,
            count: 11,
            value: spelling.into(),
            radix: 0,
        };
        let reply = server.digits().get_digits(read).await.unwrap().into_inner();
        assert_eq!(
            (reply.digits.as_str(), reply.integer_part.as_str()),
            (digits, head.split('.').next().unwrap())
        );
        let filter = ListJobsRequest {
            value: spelling.into(),
            ..Default::default()
        };
        assert_eq!(server.list(filter).await, [hit, computed]);
    }
}

async fn one_value_is_listed_in_any_spelling(db: Db) {
    let server = db.serve(&[]).await;
    for (value, radix) in [
        ("e", 10),
        ("e+1", 16),
        ("e+1", 10),
        ("e+10", 10),
        ("pi", 10),
    ] {
        server
            .compute(JobSpec {
                value: value.into(),
                radix,
                ..spec(5)
            })
            .await;
    }
    let listed = async |value: &str| {
        let reply = server
            .cli(&["values", "--json", "--value", value])
            .await
            .json();
        let all = reply["values"].as_array().cloned().unwrap_or_default();
        Vec::from_iter(
            all.iter()
                .map(|it| format!("{} {}", it["value"].as_str().unwrap(), it["radix"])),
        )
    };
    assert_eq!(listed(" E + 1").await, ["e+1 10", "e+1 16"]);
    assert_eq!(listed("π").await, ["pi 10"]);
    assert_eq!(listed("phi").await, [""; 0]);
    server
        .cli(&["values", "--value", "e+"])
        .await
        .fails(2, "expected a number");
}
