//! Clocks that step. The servers and PostgreSQL all take the time of day from libfaketime.

use std::fs;
use std::time::SystemTime;

use ludolph_proto::v1::JobState::{Running, Succeeded};

use crate::calls::*;
use crate::cluster::is_root;
use crate::database::Db;
use crate::support::{Scratch, Server, eventually, spec};

on_both!(a_lease_lapses_only_if_its_worker_is_dead_whichever_way_the_clock_steps);

struct Clock(Scratch);

impl Clock {
    fn set(&self, hours: i64) {
        let draft = self.0.file("draft", format!("{hours:+}h\n"));
        fs::rename(draft, self.0.path("offset")).unwrap();
    }

    fn wrapper(&self) -> Vec<String> {
        let words = [
            "env",
            "LD_PRELOAD=/usr/$LIB/faketime/libfaketimeMT.so.1",
            "FAKETIME_DONT_FAKE_MONOTONIC=1",
            "FAKETIME_CACHE_DURATION=1",
            // Faking the times of files takes a semaphore, which a process that is killed may keep from the others.
            "NO_FAKE_STAT=1",
            &format!("FAKETIME_TIMESTAMP_FILE={}", self.0.path("offset")),
        ];
        words.map(String::from).into()
    }
}

/// Waits for a number of renewals of the job's lease that are all this many hours off the true time.
async fn renewed_at(db: &Db, id: &str, hours: i64, times: usize) {
    let query = format!(
        "SELECT lease_until FROM jobs JOIN units ON job = jobs.number WHERE id = '{id}' AND state = 'running'"
    );
    let mut last = 0;
    for _ in 0..times {
        last = eventually("a renewal", async || {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64;
            let until = db.number(&query).await;
            (until != last && (until - now - hours * 3_600_000).abs() < 60_000).then_some(until)
        })
        .await;
    }
}

async fn a_lease_lapses_only_if_its_worker_is_dead_whichever_way_the_clock_steps(mut db: Db) {
    let clock = Clock(Scratch::new());
    clock.set(0);
    if let Db::Postgres(cluster) = &mut db {
        cluster.stop();
        cluster.wrapper = clock.wrapper();
        if is_root() {
            let nobody = [
                "setpriv",
                "--reuid=65534",
                "--regid=65534",
                "--clear-groups",
            ];
            cluster.wrapper.splice(..0, nobody.map(String::from));
        }
        cluster.run(&[]).await;
    }
    let serve = async |fault, args| -> Server {
        let builder = db.builder().wrapper(&clock.wrapper());
        builder.env("LUDOLPH_FAULT", fault).args(args).start().await
    };
    let mut doomed = serve(STALL, &[]).await;
    let orphan = doomed.running(spec(STALLED)).await;
    doomed.kill();
    let survivor = serve("stall:55", &[]).await;
    let _onlooker = serve("", &["--workers", "0"]).await;
    let kept = survivor.running(spec(55)).await;

    clock.set(-1);
    renewed_at(&db, &kept.id, -1, 1).await;
    let twin = survivor.submit(spec(STALLED)).await;
    assert_eq!(survivor.wait_for(&orphan.id, Succeeded).await.attempt, 2);
    survivor.wait_for(&twin.id, Succeeded).await;

    clock.set(1);
    renewed_at(&db, &kept.id, 1, 5).await;
    let kept = survivor.job(&kept.id).await;
    assert_eq!((kept.state(), kept.attempt), (Running, 1));
}
