//! Jobs that do not fit the memory, and keep their numbers on a disk.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::FileExt;

use ludolph_proto::v1::JobState::{Cancelled, Failed, Succeeded};
use ludolph_proto::v1::*;
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{SHA256_1E6, SHA256_1E7, Scratch, Server, eventually, sha256, spec};

on_both!(a_job_goes_to_the_node_whose_memory_and_swap_hold_it);

const DIGITS: u64 = 10_000_000;
const MEMORY: u64 = 36_000_000;
const UNUSED: &str = "ludolph_swap_used_bytes 0";

struct Folder {
    scratch: Scratch,
    path: String,
}

impl Folder {
    fn new() -> Self {
        let scratch = Scratch::on_disk();
        let path = scratch.path("");
        Self { scratch, path }
    }

    fn flags<'a>(&'a self, more: &[&'a str]) -> Vec<&'a str> {
        [
            &["--swap", &self.path, "--memory", "36MB", "--threads", "2"],
            more,
        ]
        .concat()
    }

    /// The swap file that `server` has open, if it has one.
    fn file_of(&self, server: &Server) -> Option<File> {
        let open = std::fs::read_dir(format!("/proc/{}/fd", server.pid())).unwrap();
        let mut open = open.flatten().map(|entry| entry.path());
        let folder = std::fs::canonicalize(&self.path).unwrap();
        let link = open.find(|link| link.read_link().is_ok_and(|to| to.starts_with(&folder)))?;
        OpenOptions::new().read(true).write(true).open(link).ok()
    }

    fn is_empty(&self) -> bool {
        self.scratch.names().is_empty()
    }
}

async fn swapping(server: &Server, id: &str) {
    let uses_swap = async || (server.job(id).await.progress).filter(|it| it.swap_bytes > 0);
    eventually("swap in use", uses_swap).await;
}

#[tokio::test]
async fn compute_writes_the_published_digits_and_show_says_what_swap_it_took() {
    let (folder, dir) = (Folder::new(), Scratch::new());
    let compute = |more: &[&'static str]| [vec!["compute", "1e7"], folder.flags(more)].concat();
    let estimate = dir.cli(&compute(&["--dry-run"])).await.ok();
    assert!(estimate.contains(" of swap"), "{estimate}");
    let job = dir.cli(&compute(&["-o", "pi.txt", "--json"])).await.json();
    assert_eq!(sha256(dir.read("pi.txt").trim_end()), SHA256_1E7);
    let shown = dir
        .cli(&["show", job["job"]["id"].as_str().unwrap()])
        .await
        .ok();
    assert!(
        shown
            .lines()
            .any(|line| line.starts_with("swap") && line.ends_with("written")),
        "{shown}"
    );
    assert!(folder.is_empty());
}

#[tokio::test]
async fn every_kind_of_algorithm_gives_the_digits_that_it_gives_in_memory() {
    let (folder, roomy) = (Folder::new(), Server::start().await);
    let tight = Server::with(&folder.flags(&[])).await;
    for (value, algorithm, radix, digits) in [
        ("e", "", 16, 5_000_000),
        ("zeta(3)", "", 10, 3_000_000),
        ("sum(k=0,inf,1/(k!*(k+1)!))", "", 10, 5_000_000),
        ("pi", "gauss-legendre", 10, 3_000_000),
        ("sqrt(2)+1/3", "", 7, 6_000_000),
    ] {
        let spec = JobSpec {
            value: value.into(),
            radix,
            ..with_algorithm(algorithm, digits)
        };
        let estimate = tight.estimate(spec.clone()).await;
        assert!(
            estimate.memory_bytes == MEMORY && estimate.swap_bytes > 0,
            "{value}: {estimate:?}"
        );
        let (swapped, plain) = (tight.compute(spec.clone()).await, roomy.compute(spec).await);
        let (swapped, plain) = (result(&swapped), result(&plain));
        assert_eq!(swapped.sha256, plain.sha256, "{value}");
        assert!(
            (1..=estimate.swap_bytes).contains(&swapped.swap_bytes),
            "{value}: {swapped:?}"
        );
    }
    tight.metric(UNUSED).await;
}

#[tokio::test]
async fn a_job_that_fits_the_memory_has_no_swap() {
    let folder = Folder::new();
    let server = Server::with(&folder.flags(&[])).await;
    assert_eq!(server.estimate(spec(1_000_000)).await.swap_bytes, 0);
    let job = server.compute(spec(1_000_000)).await;
    assert_eq!(
        (&*result(&job).sha256, result(&job).swap_written_bytes),
        (SHA256_1E6, 0)
    );
}

async fn a_job_goes_to_the_node_whose_memory_and_swap_hold_it(db: Db) {
    let (folder, front) = (Folder::new(), db.serve(&["--memory", "36MB"]).await);
    let refusal = async || {
        let reply = front.try_submit(request(spec(DIGITS))).await;
        refused(reply, Code::InvalidArgument, "TOO_MANY_DIGITS")
    };
    let message = refusal().await;
    assert!(
        message.contains("MiB of memory, or ") && message.ends_with("MiB of disk with --swap"),
        "{message}"
    );
    let _short_of_disk = db.serve(&folder.flags(&["--swap-limit", "10MiB"])).await;
    assert!(
        refusal()
            .await
            .contains("the 34 MiB of memory and the 10 MiB of swap")
    );

    let _ample = db.serve(&folder.flags(&["--swap-limit", "100MiB"])).await;
    let job = front.compute(spec(DIGITS)).await;
    assert_eq!((&*result(&job).sha256, job.attempt), (SHA256_1E7, 1));
}

#[tokio::test]
async fn swap_in_use_is_shown_until_a_cancel_frees_it() {
    let folder = Folder::new();
    let server = Server::with(&folder.flags(&["--swap-limit", "2GiB"])).await;
    let id = server.submit(spec(10 * DIGITS)).await.id;
    swapping(&server, &id).await;
    assert!(server.cli(&["show", &id]).await.ok().contains("\nswap "));
    assert!(!server.get("/metrics").await.body.contains(UNUSED));
    let is_listed = async || {
        let workers = server.cli(&["workers"]).await.ok();
        workers.contains("MiB of 2.0 GiB").then_some(())
    };
    eventually("the worker's swap", is_listed).await;
    assert!(folder.is_empty() && folder.file_of(&server).is_some());

    server.cancel(&id).await.unwrap();
    server.wait_for(&id, Cancelled).await;
    server.metric(UNUSED).await;
    eventually("the file to close", async || {
        folder.file_of(&server).is_none().then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_killed_job_leaves_no_file_and_goes_on_with_swap_or_without() {
    let (folder, db) = (Folder::new(), Db::sqlite());
    let often = ["--checkpoint-every", "50ms", "--threads", "1"];
    let id = db
        .serve(&["--workers", "0"])
        .await
        .submit(spec(DIGITS))
        .await
        .id;
    let mut share = 0.0;
    for flags in [&folder.flags(&often[..2])[..], &often] {
        let mut server = db.serve(flags).await;
        if share > 0.0 {
            server.logs("going on from saved work").await;
        }
        let has_saved_more =
            async || Some(server.job(&id).await.saved_fraction).filter(|&it| it > share + 0.1);
        share = eventually("saved work", has_saved_more).await;
        server.kill();
        assert!(folder.is_empty());
        db.end_leases().await;
    }
    let server = db.serve(&folder.flags(&[])).await;
    server.logs("going on from saved work").await;
    assert_eq!(
        result(&server.wait_for(&id, Succeeded).await).sha256,
        SHA256_1E7
    );
}

/// Each round damages the file once, at a later moment. Some damage is to pages that are never read again.
#[tokio::test]
async fn damage_at_any_moment_gives_the_right_digits_or_a_failed_check() {
    const HALF: u64 = DIGITS / 2;
    let (folder, roomy) = (Folder::new(), Server::start().await);
    assert_eq!(
        result(&roomy.compute(spec(DIGITS)).await).sha256,
        SHA256_1E7
    );
    let digest = sha256(roomy.pi(HALF).await.unwrap());
    let server = Server::with(&folder.flags(&["--checkpoint-every", "200ms"])).await;
    let mut dice = fastrand::Rng::with_seed(28);
    for round in 0..4 {
        let id = server.submit(recompute(HALF)).await.id;
        let moment = (f64::from(round) + dice.f64()) / 4.0;
        let has_come = async || {
            server
                .job(&id)
                .await
                .progress
                .filter(|it| it.fraction >= moment)
        };
        eventually("the moment", has_come).await;
        if let Some(file) = folder.file_of(&server) {
            for at in (0..file.metadata().unwrap().len()).step_by(dice.usize(50_000..500_000)) {
                file.write_all_at(&[dice.u8(..)], at).unwrap();
            }
        }
        assert_eq!(
            result(&server.wait_for(&id, Succeeded).await).sha256,
            digest
        );
    }
    server
        .logs("a page of the swap file failed its check")
        .await;
    assert_eq!(sha256(server.pi(HALF).await.unwrap()), digest);
}

#[tokio::test]
async fn a_disk_that_keeps_losing_pages_fails_the_job_and_nothing_is_stored() {
    let folder = Folder::new();
    let server = Server::with(&folder.flags(&[])).await;
    let id = server.submit(spec(DIGITS)).await.id;
    let has_failed = async || {
        folder
            .file_of(&server)
            .inspect(|file| file.set_len(0).unwrap());
        server.job(&id).await.error
    };
    assert_eq!(
        eventually("the failure", has_failed).await.reason,
        "CHECK_FAILED"
    );
    assert_eq!(server.wait_for(&id, Failed).await.attempt, 2);
    assert!(server.values().await.is_empty());
}

#[tokio::test]
async fn a_disk_that_takes_no_more_ends_its_job_and_not_the_server() {
    let folder = Folder::new();
    let limit = [
        "sh",
        "-c",
        "trap '' XFSZ; exec prlimit --fsize=8000000 \"$@\"",
        "sh",
    ];
    let server = Server::builder()
        .wrapper(&limit)
        .args(&folder.flags(&[]))
        .start()
        .await;
    let error = server.failure(spec(DIGITS)).await;
    assert_eq!(error.reason, "SWAP_FAILED");
    assert!(error.message.starts_with("the swap failed: "), "{error:?}");
    server.metric(UNUSED).await;
    assert_eq!(
        result(&server.compute(spec(1_000_000)).await).sha256,
        SHA256_1E6
    );

    drop(folder);
    let error = server.failure(spec(DIGITS)).await;
    assert!(error.message.contains("No such file"), "{error:?}");
}

#[tokio::test]
async fn a_folder_that_cannot_hold_a_swap_is_refused() {
    let dir = Scratch::new();
    let file = dir.file("file", "");
    for (flags, cause) in [
        (["--swap", "/dev/shm"], "lies in memory"),
        (["--swap", "missing"], "No such file"),
        (["--swap", &file], "Not a directory"),
        (["--swap-limit", "1GB"], "--swap <DIR>"),
    ] {
        dir.cli(&[&["compute", "10"][..], &flags].concat())
            .await
            .fails(2, cause);
        Server::builder()
            .args(&flags)
            .refused()
            .await
            .fails(2, cause);
    }
}
