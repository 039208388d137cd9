//! `ludolph copy --value`, between databases that are in use.

use crate::database::Db;
use crate::support::{Process, Run, SHA256_1E6, command, ludolph, sha256, spec};

on_both!(
    a_value_goes_from_one_live_server_to_another_and_on,
    digits_that_differ_are_refused,
    a_damaged_source_adds_nothing_and_a_sound_one_mends,
    a_long_copy_outlasts_the_collection_of_garbage,
);

const STAGED: &str = "SELECT count(*) FROM chunks JOIN results ON id = result WHERE published = 0";
/// The copy's last transaction starts with this lock, which no job takes.
const HOLD_UP: &str = "SELECT pg_advisory_xact_lock(hashtextextended('ludolph garbage', 0))";
const WAITING: &str = "SELECT count(*) FROM pg_locks WHERE NOT granted";

fn start(from: &Db, to: &Db, flags: &[&str]) -> Process {
    Process::spawn(command(&["copy", "--from", &from.url(), "--to", &to.url()]).args(flags))
}

async fn copy(from: &Db, to: &Db, value: &str) -> Run {
    start(from, to, &["--value", value]).finish().await
}

async fn computed(words: &str) -> Db {
    let db = Db::sqlite();
    let words = format!("compute -q -o /dev/null --db {} {words}", db.url());
    ludolph(&Vec::from_iter(words.split(' '))).await.ok();
    db
}

async fn a_value_goes_from_one_live_server_to_another_and_on(db: Db) {
    let large = Db::sqlite();
    let (source, target) = (large.serve(&[]).await, db.serve(&[]).await);
    source.compute(spec(1_100_001)).await;
    source.cli(&["compute", "9", "--value", "e"]).await.ok();
    target.compute(spec(70_001)).await;
    target.read(1, 5).await.unwrap();

    let added = copy(&large, &db, "π").await;
    added.fails(0, "1,100,001 digits of pi, where it had 70,001");
    assert_eq!(sha256(target.pi(1_000_000).await.unwrap()), SHA256_1E6);
    assert_eq!(target.values().await, source.values().await[1..]);
    assert_eq!(target.list(Default::default()).await.len(), 1);
    let answered = target.compute(spec(1_000_000)).await.result.unwrap();
    assert!(answered.cached && answered.sha256 == SHA256_1E6);
    assert_eq!(db.number(STAGED).await, 0);

    for from in [&large, &computed("99").await] {
        let again = copy(from, &db, "pi").await;
        again.fails(0, "already has 1,100,001 digits of pi, which agree");
    }
    let new = Db::sqlite();
    copy(&db, &new, "Pi").await.fails(0, "where it had 0");
    assert_eq!(new.serve(&[]).await.values().await, target.values().await);
}

async fn digits_that_differ_are_refused(db: Db) {
    let target = db.serve_faulty("digit:200000", &[]).await;
    target.compute(spec(200_000)).await;
    let before = target.values().await;
    for digits in ["200000", "300000"] {
        let refused = copy(&computed(digits).await, &db, "pi").await;
        refused.fails(1, "differ from those in");
        refused.fails(1, "at position");
    }
    assert_eq!(target.values().await, before);
}

async fn a_damaged_source_adds_nothing_and_a_sound_one_mends(db: Db) {
    let target = db.serve(&[]).await;
    target.compute(spec(1000)).await;
    let before = target.values().await;
    let source = computed("1200000").await;
    source.damage_chunk(17).await;
    let refused = copy(&source, &db, "pi").await;
    refused.fails(1, &format!("nothing was copied: in {}", source.url()));
    refused.fails(1, "from position 1114113");
    let source = computed("2000").await;
    source.execute("UPDATE prefixes SET sha256 = '00'").await;
    copy(&source, &db, "pi").await.fails(1, "are damaged");
    assert_eq!(target.values().await, before);
    assert_eq!(db.number(STAGED).await, 0);

    target.compute(spec(1_000_000)).await;
    db.damage_chunk(0).await;
    let short = copy(&computed("5000").await, &db, "pi").await;
    short.fails(1, "some are damaged");
    copy(&computed("1M").await, &db, "pi").await.ok();
    let mended = target.read(1, 1_000_000).await.unwrap();
    assert_eq!(sha256(format!("3.{mended}")), SHA256_1E6);
}

async fn a_long_copy_outlasts_the_collection_of_garbage(db: Db) {
    let (source, target) = (computed("60M --value 1/7").await, db.serve(&[]).await);
    copy(&source, &db, "2/14").await.ok();
    let expected = sha256(format!("0.{}", "142857".repeat(10_000_000)));
    assert_eq!(target.values().await[0].sha256, expected);
    let end = target.cli(&["digits", "59999995", "--value", "1/7"]).await;
    assert_eq!(end.ok(), "142857\n");
}

#[tokio::test]
async fn a_killed_copy_shows_nothing_and_leaves_nothing() {
    let (source, db) = (computed("1M").await, Db::postgres().await);
    let target = db.serve(&[]).await;
    let lock = db.holding(HOLD_UP).await;
    let mut killed = start(&source, &db, &["--value", "pi"]);
    db.reaches(WAITING, 1).await;
    assert_eq!(db.number(STAGED).await, 16);
    killed.kill();
    drop(lock);
    db.reaches(STAGED, 0).await;
    assert_eq!(target.values().await, []);
    copy(&source, &db, "pi").await.ok();
    assert_eq!(sha256(target.pi(1_000_000).await.unwrap()), SHA256_1E6);
}

#[tokio::test]
async fn what_changes_before_the_last_step_is_looked_at_again() {
    let (source, db) = (computed("300000").await, Db::postgres().await);
    let target = db.serve_faulty("digit:200000", &[]).await;
    for (job, code, words, left) in [
        (1000, 0, "where it had 1,000", 300_000),
        (300_001, 0, "already has 300,001", 300_001),
        (200_000, 1, "differ from those in", 200_000),
        (0, 0, "where it had 0", 300_000),
    ] {
        let lock = db.holding(HOLD_UP).await;
        let copy = start(&source, &db, &["--value", "pi"]);
        db.reaches(WAITING, 1).await;
        match job {
            0 => db.execute("DELETE FROM chunks WHERE number = 2").await,
            digits => drop(target.compute(spec(digits)).await),
        }
        drop(lock);
        copy.finish().await.fails(code, words);
        assert_eq!(target.values().await[0].digits, left);
        target.read(1, left).await.unwrap();
        target.delete_pi().await.unwrap();
        db.reaches("SELECT count(*) FROM results", 0).await;
    }
}

#[tokio::test]
async fn a_value_is_named_with_its_radix() {
    let (source, db) = (computed("8 --value=-pi --radix 16").await, Db::sqlite());
    let other = copy(&source, &db, "-pi").await;
    other.fails(1, "no digits of -pi in radix 10, but has some in radix 16");
    copy(&source, &db, "e").await.fails(1, "no digits of e");
    copy(&source, &db, "1+").await.fails(2, "1+");
    copy(&source, &db, "").await.fails(2, "name the value");
    let alone = start(&source, &db, &["--radix", "16"]).finish().await;
    alone.fails(2, "--value");
    assert!(!std::fs::exists(db.url()).unwrap());

    let hex = ["--value", "-π", "--radix", "16"];
    let onto_itself = start(&source, &source, &hex).finish().await;
    onto_itself.fails(1, "the source itself");
    start(&source, &db, &hex).finish().await.ok();
    let target = db.serve(&["--workers", "0"]).await;
    let digits = target.get("/v1/digits?value=-pi&radix=16&start=1&count=8");
    let digits = digits.await.json();
    assert_eq!(
        [&digits["integerPart"], &digits["digits"]],
        ["-3", "243f6a88"]
    );
}
