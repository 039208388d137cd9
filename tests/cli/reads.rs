use crate::support::*;

#[tokio::test]
async fn cached_digits_are_printed_searched_and_counted() {
    let scratch = Scratch::new();
    scratch.cli(&["compute", "1e6", "-q"]).await.ok();
    assert_eq!(scratch.cli(&["digits", "0", "5"]).await.ok(), "31415\n");
    assert_eq!(
        scratch.cli(&["digits", "999,991", "10"]).await.ok(),
        "5779458151\n"
    );
    scratch.cli(&["digits", "1M", "2"]).await.fails(1, "000");
    scratch.cli(&["digits", "1", "0"]).await.fails(2, "count");
    scratch
        .cli(&["digits", "1", "1", "--radix", "16"])
        .await
        .fails(1, "cache");

    assert_eq!(scratch.cli(&["search", "0000"]).await.ok(), "13390\n");
    assert_eq!(scratch.cli(&["search", "314"]).await.ok(), "0\n");
    let overlapping = ["search", "9999", "--start", "763", "--max-matches", "2"];
    assert_eq!(scratch.cli(&overlapping).await.ok(), "763\n764\n");
    assert_eq!(
        scratch.cli(&["search", "999999", "--json"]).await.json()["positions"][0],
        "762"
    );
    let absent = scratch.cli(&["search", &"7".repeat(20)]).await;
    absent.fails(0, "not found up to position 1,000,000");
    assert_eq!(absent.stdout, "");
    assert_eq!(scratch.cli(&["search", "3.14"]).await.ok(), "0\n");
    assert_eq!(scratch.cli(&["search", "9 9-9/9,99"]).await.ok(), "762\n");
    // The Feynman point, and the first digits.
    let around =
        async |pattern, digits| scratch.cli(&["search", pattern, "--context", digits]).await;
    assert_eq!(
        around("99/99/99", "5").await.ok(),
        "762 21134[99/99/99]83729\n"
    );
    assert_eq!(around("159", "5").await.ok(), "3 314[159]26535\n");
    around("159", "101")
        .await
        .fails(2, "context of 101 is over the limit of 100");
    for wrong in ["3.1x", "..."] {
        scratch.cli(&["search", wrong]).await.fails(2, "pattern");
    }

    // Kanada's counts.
    let published = [
        99959, 99758, 100026, 100229, 100230, 100359, 99548, 99800, 99985, 100106,
    ];
    let counted = scratch.cli(&["counts", "1", "1M", "--json"]).await.json();
    assert_eq!(
        counted["counts"],
        serde_json::json!(published.map(|count: u32| count.to_string()))
    );
    let table = scratch.cli(&["counts", "1", "1M"]).await.ok();
    assert_eq!(table.lines().nth(6).unwrap(), "    5  100,359  10.0359%");
}

#[tokio::test]
async fn digits_go_to_the_end_of_the_cache_and_to_a_file() {
    let scratch = Scratch::new();
    scratch
        .cli(&["digits", "1", "-o", "x"])
        .await
        .fails(1, "cache");
    scratch.cli(&["compute", "50"]).await.ok();
    assert_eq!(scratch.cli(&["digits", "46"]).await.ok(), "37510\n");
    assert_eq!(scratch.cli(&["digits", "50", "-o", "-"]).await.ok(), "0\n");
    scratch.cli(&["digits", "0", "-o", "pi.txt"]).await.ok();
    assert_eq!(scratch.read("pi.txt"), PI_50.replace('.', ""));

    for (count, code) in [("51", 1), ("0", 2)] {
        let refused = scratch.cli(&["digits", "1", count, "-o", "pi.txt"]).await;
        assert_eq!(refused.code, code);
    }
    let onto_database = scratch.cli(&["digits", "1", "-o", &scratch.db()]).await;
    onto_database.fails(2, "is a Ludolph database");
    assert_eq!(scratch.read("pi.txt").len(), 51);
    assert_eq!(scratch.names(), ["pi.txt"]);
}

#[tokio::test]
async fn a_broken_download_goes_on_from_what_is_sound() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    server.compute(spec(1_000_000)).await;
    let (url, path) = (server.url(), scratch.path("pi.txt"));
    let args = |start| ["digits", start, "-o", &path, "--server", &url];
    let breaks = async || {
        let limit = "trap '' XFSZ; ulimit -f 1000; exec \"$@\"";
        let limited = ["sh", "-c", limit, "sh"].map(String::from);
        let run = run(&mut wrapped(&limited, &args("1"))).await;
        run.fails(1, "the same command goes on");
        let part = scratch.names().into_iter().find(|it| it.ends_with(".part"));
        part.unwrap()
    };
    let finishes = async |words| {
        ludolph(&args("1")).await.fails(0, words);
        assert_eq!(sha256(format!("3.{}", scratch.read("pi.txt"))), SHA256_1E6);
        assert_eq!(scratch.names(), ["pi.txt"]);
    };

    let part = breaks().await;
    assert_eq!(scratch.names(), [&*part]);
    // Neither other digits, nor too many, nor a second writer may touch what was kept.
    ludolph(&args("999,991")).await.ok();
    assert_eq!(scratch.read("pi.txt"), "5779458151");
    let too_many = ludolph(&[&args("1")[..], &["2M"]].concat()).await;
    too_many.fails(1, "past the cache");
    let other = std::fs::File::open(scratch.path(&part)).unwrap();
    other.lock().unwrap();
    ludolph(&args("1")).await.fails(1, "another command");
    other.unlock().unwrap();
    finishes("going on after 512,000 digits").await;

    // The second change leaves the count of each digit as it is.
    for (right, wrong) in [("999999", "999990"), ("14159", "41159")] {
        let part = breaks().await;
        scratch.file(&part, scratch.read(&part).replacen(right, wrong, 1));
        finishes("starting over").await;
    }
}

#[tokio::test]
async fn no_file_of_a_database_is_replaced() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    server.compute(spec(50)).await;
    let files =
        ["", "-wal", "-shm", "-journal", "-reserve"].map(|end| format!("{}{end}", server.db()));
    let link = scratch.path("link");
    std::os::unix::fs::symlink(&files[3], &link).unwrap();
    for file in files.iter().chain([&link]) {
        for words in [["compute", "5"], ["digits", "1"]] {
            let run = server.cli(&[&words[..], &["-o", file]].concat()).await;
            run.fails(2, "Ludolph database");
        }
    }
    assert!(!std::fs::exists(&files[3]).unwrap());
    server.compute(spec(100)).await;

    // The command itself makes this database.
    for name in ["new.db", "newer.db-wal"] {
        let db = name.trim_end_matches("-wal");
        let run = scratch.cli(&["compute", "5", "-o", name, "--db", db]).await;
        run.fails(2, "Ludolph database");
        let digits = scratch.cli(&["digits", "1", "--db", db]).await;
        assert_eq!(digits.ok(), "14159\n");
    }
}
