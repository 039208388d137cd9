//! `delete` with the filters of `jobs`.

use crate::support::*;

/// Leaves three finished jobs and a queued one.
async fn four_jobs() -> Scratch {
    let scratch = Scratch::new();
    for words in [
        "compute 50 --label run=a",
        "compute 40 --label run=a",
        "compute 30 --value e",
        "submit 1000 --label run=a",
    ] {
        cli(&scratch, words).await.ok();
    }
    scratch
}

async fn cli(scratch: &Scratch, words: &str) -> Run {
    scratch.cli(&Vec::from_iter(words.split(' '))).await
}

/// The digits of each job, newest first.
async fn left(scratch: &Scratch) -> Vec<String> {
    let list = cli(scratch, "jobs --json").await.json();
    let jobs = list["jobs"].as_array().unwrap().iter();
    jobs.map(|job| job["spec"]["digits"].as_str().unwrap().into())
        .collect()
}

#[tokio::test]
async fn a_script_must_say_yes_and_deletes_only_what_passes_the_filters() {
    let scratch = four_jobs().await;
    let unasked = cli(&scratch, "delete --label run=a").await;
    unasked.fails(2, "would delete 2 jobs, and there is no terminal");
    unasked.fails(2, "leaving out 1 job (unfinished)");
    for (words, complaint) in [
        ("delete", "<ID>"),
        ("delete --yes", "--jobs"),
        ("delete --value pi --yes", "--jobs"),
        ("delete abcd --state failed", "cannot be used with"),
        ("delete --jobs --radix 16 -y", "cannot be used with"),
        ("delete --client= -y", "--client is empty"),
        ("delete --value pi --request-id=", "--request-id is empty"),
        ("delete --jobs --value= -y", "--value is empty"),
    ] {
        cli(&scratch, words).await.fails(2, complaint);
    }
    let none = cli(&scratch, "delete --state failed").await;
    none.fails(0, "no jobs to delete");
    assert_eq!(left(&scratch).await, ["1000", "30", "40", "50"]);

    let computed = cli(&scratch, "delete --value π --hide-cached --yes").await;
    computed.fails(0, "deleting 1 job\n");
    assert_eq!(left(&scratch).await, ["1000", "30", "40"]);
    cli(&scratch, "delete --jobs --value e -y").await.ok();
    assert_eq!(left(&scratch).await, ["1000", "40"]);
    cli(&scratch, "delete --jobs -y").await.ok();
    assert_eq!(left(&scratch).await, ["1000"]);
    assert_eq!(cli(&scratch, "digits 46").await.ok(), "37510\n");
    assert_eq!(cli(&scratch, "digits 0 3 --value e").await.ok(), "271\n");
}

#[tokio::test]
async fn a_terminal_is_asked_and_only_yes_deletes() {
    const ANSWER: &str = "
import os, pty, sys
child, terminal = pty.fork()
if child == 0:
    os.execv(sys.argv[2], sys.argv[2:])
shown = b''
while b'[y/N]' not in shown:
    shown += os.read(terminal, 1000)
print(shown.decode())
os.write(terminal, sys.argv[1].encode())
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))";
    let scratch = four_jobs().await;
    // The third and the fourth are Ctrl-C and Ctrl-D.
    let answers = [
        ("n\n", 1, 4),
        ("\n", 1, 4),
        ("\x03", 1, 4),
        ("\x04", 1, 4),
        ("Y\n", 0, 2),
    ];
    for (answer, code, jobs) in answers {
        let mut python = tool("python3");
        python.args(["-c", ANSWER, answer, env!("CARGO_BIN_EXE_ludolph")]);
        let asked = run(python.args(["delete", "--label", "run=a", "--db", &scratch.db()])).await;
        assert!(asked.stdout.contains("delete 2 jobs"), "{asked:?}");
        assert_eq!((asked.code, left(&scratch).await.len()), (code, jobs));
    }
}
