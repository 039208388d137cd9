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
    scratch.cli(&["search", "3.14"]).await.fails(2, "pattern");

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
