//! The whole process keeps within the memory that it may use.

use futures::future::join_all;
use ludolph_proto::v1::*;

use crate::calls::*;
use crate::database::Db;
use crate::support::{SHA256_1E6, Scratch, Server, run, sha256, spec, wrapped};

const MIB: u64 = 1 << 20;

/// A wrapper under which the process is in the cgroup /outer/inner, and /sys/fs/cgroup has these files.
fn in_cgroup(dir: &Scratch, line: &str, files: &[(&str, u64)]) -> Vec<String> {
    for (name, bytes) in files {
        let path = std::path::PathBuf::from(dir.path(&format!("fs/{name}")));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, format!("{bytes}\n")).unwrap();
    }
    std::fs::write(dir.path("cgroup"), format!("{line}:/outer/inner\n")).unwrap();
    let script = r#"mount --bind "$0/fs" /sys/fs/cgroup && mount --bind "$0/cgroup" /proc/$$/cgroup && exec "$@""#;
    let words = ["unshare", "-rm", "sh", "-c", script, &dir.path("")];
    words.map(String::from).into()
}

async fn budget(server: &Server) -> u64 {
    let listed = server
        .jobs()
        .list_workers(ListWorkersRequest::default())
        .await;
    listed.unwrap().into_inner().workers[0].memory_bytes
}

#[tokio::test]
async fn every_limit_of_every_cgroup_above_the_process_counts() {
    let (low, high) = (1000 * MIB, 2000 * MIB);
    for (line, files) in [
        (
            "0:",
            [
                ("outer/inner/memory.max", high),
                ("outer/inner/memory.high", low),
            ],
        ),
        ("0:", [("outer/memory.max", low), ("memory.max", high)]),
        (
            "4:memory",
            [
                ("memory/outer/inner/memory.limit_in_bytes", high),
                ("memory/memory.limit_in_bytes", low),
            ],
        ),
    ] {
        let dir = Scratch::new();
        let wrapper = in_cgroup(&dir, line, &files);
        let mut server = Server::builder().wrapper(&wrapper).start().await;
        assert_eq!(budget(&server).await, 800 * MIB, "{files:?}");
        assert!(server.terminate().await.success());
        server.restart_with(&["--memory", "100GB"], &[]).await;
        assert_eq!(budget(&server).await, 904 * MIB);
    }
}

#[tokio::test]
async fn a_job_keeps_its_memory_until_its_digits_are_stored() {
    let db = Db::postgres().await;
    let mut server = db.serve(&["--workers", "0", "--threads", "1"]).await;
    let quick = |n: u32| JobSpec {
        value: format!("1/{n}"),
        radix: 2,
        ..spec(30_000_000)
    };
    let each = server.estimate(quick(3)).await.memory_bytes;
    let jobs = join_all((3..13).map(|n| server.submit(quick(n)))).await;

    // While this lock is held, jobs can be claimed and computed, but none can be stored.
    let lock = db.holding("LOCK chunks IN EXCLUSIVE MODE").await;
    let memory = (each * 7 / 2).to_string();
    let flags = ["--memory", &memory, "--threads", "1", "--workers", "1"];
    server.restart_with(&flags, &[]).await;
    db.reaches("SELECT count(*) FROM jobs WHERE waits_for = 'memory'", 1)
        .await;
    assert_eq!(server.queue().await.running, 3);
    drop(lock);
    for job in jobs {
        server.wait_for(&job.id, JobState::Succeeded).await;
    }
}

#[tokio::test]
async fn a_limit_on_addresses_or_data_sets_the_budget() {
    for limit in ["--as=409600000", "--data=409600000"] {
        let (db, wrapper) = (Db::sqlite(), ["prlimit", limit].map(String::from));
        let compute = async |digits| {
            let words = ["compute", digits, "--threads", "2", "--db", &db.url()];
            run(&mut wrapped(&wrapper, &words)).await
        };
        assert_eq!(sha256(compute("1e6").await.ok().trim_end()), SHA256_1E6);
        compute("1e8").await.fails(2, "MiB of memory");

        let builder = Server::builder().args(&["--threads", "2"]);
        let builder = builder.env("TOKIO_WORKER_THREADS", "2");
        let server = builder.wrapper(&wrapper).start().await;
        assert!(budget(&server).await < 300 * MIB);
        let job = server.compute(spec(1_000_000)).await;
        assert_eq!(result(&job).sha256, SHA256_1E6);
    }
}
