//! DigitService, against published digits, counts and positions.

use ludolph_proto::v1::*;
use tonic::{Code, Status};

use crate::calls::*;
use crate::database::Db;
use crate::far::gauge;
use crate::support::{SHA256_1E6, Server, sha256, spec};

on_both!(
    any_range_reads_and_counts_as_the_published_digits_do,
    search_finds_every_match_across_all_edges,
    a_search_gives_the_digits_around_each_match,
    a_batch_reads_what_a_stream_does,
    no_node_serves_from_memory_what_was_deleted_or_replaced,
);

async fn search(
    server: &Server,
    pattern: &str,
    start: u64,
    max_matches: u32,
) -> Result<Vec<u64>, Status> {
    let request = SearchDigitsRequest {
        pattern: pattern.into(),
        start,
        max_matches,
        ..Default::default()
    };
    Ok(server
        .digits()
        .search_digits(request)
        .await?
        .into_inner()
        .positions)
}

async fn counts(server: &Server, start: u64, count: u64) -> Result<Vec<u64>, Status> {
    let request = CountDigitsRequest {
        start,
        count,
        ..Default::default()
    };
    Ok(server
        .digits()
        .count_digits(request)
        .await?
        .into_inner()
        .counts)
}

async fn any_range_reads_and_counts_as_the_published_digits_do(db: Db) {
    let server = db.serve(&[]).await;
    server.compute(spec(1_000_001)).await;
    assert_eq!(
        sha256(format!("3.{}", server.read(1, 1_000_000).await.unwrap())),
        SHA256_1E6
    );
    let kanada = [
        99959, 99758, 100026, 100229, 100230, 100359, 99548, 99800, 99985, 100106,
    ];
    assert_eq!(counts(&server, 1, 1_000_000).await.unwrap(), kanada);

    let pi = server.pi(1_000_001).await.unwrap().replace('.', "");
    let edges = [
        0,
        1,
        2,
        CHUNK - 1,
        CHUNK,
        CHUNK + 1,
        CHUNK + 2,
        3 * CHUNK + 1,
    ];
    let mut ranges: Vec<_> = edges
        .iter()
        .flat_map(|&a| edges.iter().filter(move |&&b| a <= b).map(move |&b| (a, b)))
        .collect();
    let mut random = fastrand::Rng::with_seed(1596);
    ranges.extend(
        (0..10)
            .map(|_| random.u64(..900_000))
            .map(|start| (start, start + start % 100_000)),
    );
    ranges.extend([(1_000_001, 1_000_001), (999_990, 1_000_001)]);
    for (first, last) in ranges {
        let (expected, count) = (&pi[first as usize..=last as usize], last - first + 1);
        assert!(
            server.read(first, count).await.unwrap() == expected,
            "{first} to {last}"
        );
        assert!(
            text(server.stream(first, Some(count)).await.unwrap(), first)
                .await
                .unwrap()
                == expected
        );
        let tally: Vec<_> = ('0'..='9')
            .map(|digit| expected.matches(digit).count() as u64)
            .collect();
        assert_eq!(
            counts(&server, first, count).await.unwrap(),
            tally,
            "{first} to {last}"
        );
    }
}

async fn search_finds_every_match_across_all_edges(db: Db) {
    const DIGITS: u64 = 17 * CHUNK + 1;
    let server = db.serve(&[]).await;
    server.compute(spec(DIGITS)).await;
    assert_eq!(search(&server, "999999", 0, 0).await.unwrap(), [762]);
    assert_eq!(search(&server, "0000", 1, 1).await.unwrap(), [13390]);
    assert_eq!(
        search(&server, "9999", 0, 3).await.unwrap(),
        [762, 763, 764]
    );
    assert_eq!(search(&server, "31415926535", 0, 5).await.unwrap(), [0]);
    assert_eq!(
        search(&server, "31415926535", 1, 5).await.unwrap(),
        [0u64; 0]
    );

    let pi = server.pi(DIGITS).await.unwrap().replace('.', "");
    let everywhere: Vec<_> = (0..DIGITS - 1)
        .filter(|&at| pi[at as usize..].starts_with("777"))
        .collect();
    assert_eq!(search(&server, "777", 0, 10_000).await.unwrap(), everywhere);
    assert_eq!(search(&server, "7", 0, 10_000).await.unwrap().len(), 10_000);
    for (at, length) in [
        (CHUNK - 5, 20),
        (16 * CHUNK - 500, 1000),
        (16 * CHUNK - 1, 20),
        (16 * CHUNK, 20),
        (16 * CHUNK + 1, 20),
        (DIGITS - 19, 20),
    ] {
        for start in [0, 1, at] {
            assert_eq!(
                search(&server, &pi[at as usize..][..length], start, 9)
                    .await
                    .unwrap(),
                [at]
            );
        }
    }
    assert_eq!(
        search(&server, &pi[DIGITS as usize..], DIGITS, 9)
            .await
            .unwrap(),
        [DIGITS]
    );
    assert_eq!(
        search(&server, "1", DIGITS + 1, 1).await.unwrap(),
        [0u64; 0]
    );
    // The last byte is filled with a zero, which is no digit.
    assert_eq!(
        search(&server, &format!("{}0", &pi[DIGITS as usize - 20..]), 0, 1)
            .await
            .unwrap(),
        [0u64; 0]
    );
}

async fn a_search_gives_the_digits_around_each_match(db: Db) {
    let server = db.serve(&[]).await;
    server.compute(spec(1_000_000)).await;
    let pi = server.pi(1_000_000).await.unwrap();
    assert_eq!(sha256(&pi), SHA256_1E6);
    let pi = pi.replace('.', "");
    let across = &pi[CHUNK as usize - 10..][..8];
    for (typed, digits, context) in [
        ("3.14", "314", 7),
        ("14/03/9", "14039", 1),
        ("57794 58151", "5779458151", 3),
        (across, across, 9),
        ("999-999", "999999", 0),
        ("7", "7", 100),
    ] {
        let request = SearchDigitsRequest {
            pattern: typed.into(),
            max_matches: 10_000,
            context: context as u32,
            ..Default::default()
        };
        let found = server.digits().search_digits(request).await.unwrap();
        let places = (0..pi.len()).filter(|&at| pi[at..].starts_with(digits));
        let expected = places.take(10_000).map(|at| Match {
            position: at as u64,
            before: pi[at.saturating_sub(context)..at].into(),
            after: pi[at + digits.len()..].chars().take(context).collect(),
        });
        let expected: Vec<_> = expected.collect();
        assert!(!expected.is_empty(), "{typed}");
        assert_eq!(found.into_inner().matches, expected, "{typed}");
    }
    let found = server.get("/v1/digits/search?pattern=99/99/99&context=3");
    assert_eq!(
        found.await.json()["matches"],
        serde_json::json!([{"position": "762", "before": "134", "after": "837"}])
    );
}

async fn batch(server: &Server, ranges: &[DigitRange]) -> Result<Vec<String>, Status> {
    let request = BatchGetDigitsRequest {
        ranges: ranges.into(),
        ..Default::default()
    };
    let reply = server.digits().batch_get_digits(request).await?;
    Ok(reply.into_inner().digits)
}

async fn a_batch_reads_what_a_stream_does(db: Db) {
    let server = db.serve(&[]).await;
    let mut random = fastrand::Rng::with_seed(1610);
    // The second round finds the first one's chunks in memory, and more than one statement's worth missing.
    for digits in [100_001, 1_300_001] {
        server.compute(spec(digits)).await;
        let pi = server.pi(digits).await.unwrap().replace('.', "");
        let edges = [
            (0, 1),
            (0, CHUNK + 2),
            (CHUNK, 1),
            (CHUNK, 2),
            (CHUNK + 1, 1),
            (digits, 1),
        ];
        let others = (0..2000).map(|_| (random.u64(..digits - 200), random.u64(1..200)));
        let ranges = others
            .chain(edges)
            .map(|(start, count)| DigitRange { start, count });
        let ranges: Vec<_> = ranges.collect();
        let expected = ranges
            .iter()
            .map(|it| &pi[it.start as usize..][..it.count as usize]);
        for from_memory in [false, true] {
            let misses = async || gauge(&server, "ludolph_chunk_misses_total").await;
            let before = misses().await;
            assert!(
                batch(&server, &ranges)
                    .await
                    .unwrap()
                    .iter()
                    .eq(expected.clone())
            );
            assert_eq!(misses().await == before, from_memory);
        }
    }

    server.compute(spec(1_400_000)).await;
    db.damage_chunk(2).await;
    let ranges = [1, 2 * CHUNK + 5].map(|start| DigitRange { start, count: 1 });
    refused(batch(&server, &ranges).await, Code::DataLoss, "DATA_LOSS");
}

async fn no_node_serves_from_memory_what_was_deleted_or_replaced(db: Db) {
    let mut writer = db.serve_faulty("digit:200000", &[]).await;
    let reader = db.serve(&["--workers", "0"]).await;
    let wrong = writer.compute(spec(200_000)).await;
    let digest = async || sha256(format!("3.{}", reader.read(1, 200_000).await.unwrap()));
    assert_eq!(digest().await, result(&wrong).sha256);

    // As after a failover, other digits come to be under the same ids, and the reader is not asked meanwhile.
    writer.delete_pi().await.unwrap();
    db.reaches("SELECT count(*) FROM results", 0).await;
    db.execute(match db {
        Db::Sqlite(_) => "DELETE FROM sqlite_sequence WHERE name = 'results'",
        Db::Postgres(_) => "ALTER TABLE results ALTER id RESTART",
    })
    .await;
    writer.restart_with(&[], &[]).await;
    let right = writer.compute(spec(200_000)).await;
    assert_eq!(db.number("SELECT result FROM prefixes").await, 1);
    assert_ne!(result(&right).sha256, result(&wrong).sha256);
    assert_eq!(digest().await, result(&right).sha256);

    // Among other reads, whose queries may be older than the deletion.
    let crowd = futures::future::join_all((0..4).map(async |_| {
        loop {
            let _ = reader.read(1, 5).await;
        }
    }));
    let turns = async {
        for _ in 0..10 {
            writer.delete_pi().await.unwrap();
            refused(
                reader.read(1, 5).await,
                Code::OutOfRange,
                "DIGITS_NOT_CACHED",
            );
            writer.compute(spec(100)).await;
            assert_eq!(reader.read(1, 5).await.unwrap(), "14159");
        }
    };
    tokio::select! { () = turns => {}, _ = crowd => {} }
}

#[tokio::test]
async fn a_bad_read_is_refused() {
    let server = Server::start().await;
    assert!(
        refused(
            server.stream(0, None).await,
            Code::OutOfRange,
            "DIGITS_NOT_CACHED"
        )
        .contains("has 0 digits")
    );
    refused(
        search(&server, "1", 0, 1).await,
        Code::OutOfRange,
        "DIGITS_NOT_CACHED",
    );
    server.compute(spec(100)).await;
    for (start, count) in [
        (100, 2),
        (101, 1),
        (0, 102),
        (u64::MAX, 1),
        (u64::MAX, 9),
        (1 << 63, 1),
    ] {
        for reply in [
            server.read(start, count).await.map(drop),
            server.stream(start, Some(count)).await.map(drop),
            counts(&server, start, count).await.map(drop),
        ] {
            assert!(
                refused(reply, Code::OutOfRange, "DIGITS_NOT_CACHED").contains("has 100 digits")
            );
        }
    }
    refused(
        counts(&server, 2, u64::MAX).await,
        Code::OutOfRange,
        "DIGITS_NOT_CACHED",
    );
    refused(
        search(&server, "1", 102, 1).await,
        Code::OutOfRange,
        "DIGITS_NOT_CACHED",
    );
    refused(
        server.stream(102, None).await,
        Code::OutOfRange,
        "DIGITS_NOT_CACHED",
    );
    assert_eq!(
        text(server.stream(101, None).await.unwrap(), 101)
            .await
            .unwrap(),
        ""
    );
    assert_eq!(
        search(&server, &"1".repeat(1000), 0, 1).await.unwrap(),
        [0u64; 0]
    );

    refused(
        server.read(1, 0).await,
        Code::InvalidArgument,
        "INVALID_COUNT",
    );
    refused(
        counts(&server, 1, 0).await,
        Code::InvalidArgument,
        "INVALID_COUNT",
    );
    assert!(
        refused(
            server.read(1, 1_000_001).await,
            Code::InvalidArgument,
            "INVALID_COUNT"
        )
        .contains("1000000")
    );
    assert!(
        refused(
            search(&server, "1", 0, 10_001).await,
            Code::InvalidArgument,
            "INVALID_COUNT"
        )
        .contains("10000")
    );
    for pattern in ["", "12a", "3:14", "./-", "١٢", &"1".repeat(1001)] {
        assert!(
            refused(
                search(&server, pattern, 0, 1).await,
                Code::InvalidArgument,
                "INVALID_PATTERN"
            )
            .len()
                < 300
        );
    }
}
