//! Secrets in the wrong place, which no message may repeat.

use crate::support::*;

const HEX: &str = "7be1a94c02d8f6e35b70c41d7e09b3a65f28e1d73f9c0d5e";
const BASE64: &str = "qLx/Vn8+RtYw3KpZs0HbGd5mUcEe7JfA";
const UUID: &str = "9b2f6c1e-58ad-4e37-b0c4-d71a3e86f52b";
const PASSWORD: &str = "hunter2/of@ours";

/// Every place where a word can go astray. `WORD` stands for it.
const PLACES: [&str; 17] = [
    "WORD",
    "jobs WORD",
    "jobs --state WORD",
    "jobs --limit=WORD",
    "jobs --value WORD",
    "jobs --server WORD",
    "show WORD",
    "cancel WORD other",
    "compute WORD",
    "compute 5 --value WORD",
    "compute 5 -a WORD",
    "check WORD",
    "search WORD",
    "serve --tokens WORD",
    "serve --tls-cert WORD --tls-key WORD",
    "serve --workers WORD",
    "serve --log-format WORD",
];

/// Fails if the command succeeds, or says any six characters of `secret` in a row.
async fn keeps(secret: &str, args: &[&str], env: &[(&str, &str)]) -> String {
    let scratch = Scratch::new();
    let mut command = command(args);
    command.current_dir(scratch.path("")).env("LUDOLPH_DB", "ludolph.db");
    command.env("LUDOLPH_LISTEN", "127.0.0.1:0").envs(env.to_vec());
    let run = run(&mut command).await;
    assert!(run.code > 0 || args.contains(&"--help"), "{args:?}: {run:?}");
    let said = run.stdout + &run.stderr;
    for start in 0..=secret.len() - 6 {
        let part = secret[start..start + 6].to_lowercase();
        assert!(!said.to_lowercase().contains(&part), "{args:?}: {said}");
    }
    said
}

async fn keeps_in_every_place(secret: &str, word: &str) {
    for place in PLACES {
        let args: Vec<_> = place.split(' ').map(|it| it.replace("WORD", word)).collect();
        keeps(secret, &args.iter().map(String::as_str).collect::<Vec<_>>(), &[]).await;
    }
}

#[tokio::test]
async fn a_misplaced_token_is_never_repeated() {
    for token in [HEX, BASE64, UUID] {
        keeps_in_every_place(token, token).await;
    }
}

#[tokio::test]
async fn the_password_of_a_misplaced_connection_string_is_never_repeated() {
    // A quotation ends after 100 bytes, which is within this password.
    let long_user = "u".repeat(78);
    for word in [
        format!("postgres://pi:{PASSWORD}@localhost/pi"),
        format!("postgres://{long_user}:{PASSWORD}@localhost/pi"),
        format!("pi:{PASSWORD}@localhost/pi"),
        format!("postgres://localhost/pi?password={PASSWORD}&user=pi"),
        format!("host=localhost password = '{PASSWORD}'"),
    ] {
        keeps_in_every_place(PASSWORD, &word).await;
    }
}

#[tokio::test]
async fn a_token_of_plain_words_is_hidden_where_it_is_known_or_has_no_place() {
    let token = "correct-horse-battery-staple";
    keeps(token, &["whoami", token], &[]).await;
    keeps(token, &["show", token], &[("LUDOLPH_TOKEN", token)]).await;
    let line = format!("write {token} name=ada");
    keeps(token, &["serve"], &[("LUDOLPH_TOKENS", &line)]).await;
    keeps(token, &["serve", "--help"], &[("LUDOLPH_TOKENS", &line)]).await;
}

#[tokio::test]
async fn a_key_in_place_of_its_file_is_never_repeated() {
    let lines = format!("{BASE64}\nzzTopSecretzz=");
    let key = format!("-----BEGIN PRIVATE KEY-----\n{lines}\n-----END PRIVATE KEY-----\n");
    let env = [("LUDOLPH_TLS_CERT", &*key), ("LUDOLPH_TLS_KEY", &key)];
    assert!(keeps(&lines, &["serve"], &env).await.contains("cannot read"));
}

#[tokio::test]
async fn what_is_no_secret_is_still_named() {
    let scratch = Scratch::new();
    let missing = scratch.path("results2026/run17");
    let id = "019b7a3c-58ad-7e37-b0c4-d71a3e86f52b";
    for (args, named) in [
        (&["show", id][..], id),
        (&["check", &missing], &missing),
        (&["compute", "5", "-a", "borwein-quadratik"], "borwein-quadratik"),
        // Hiding this password wherever it occurs would show what it is.
        (&["jobs", "ludolph:ludolph@db"], "Usage: ludolph jobs"),
    ] {
        let said = run(command(args).env("LUDOLPH_DB", scratch.path("db"))).await.stderr;
        assert!(said.contains(named), "{said}");
    }
}

#[tokio::test]
async fn a_refused_word_cannot_drive_the_terminal() {
    for args in [&["\u{1b}[31m"][..], &["jobs", "--\u{1b}[31m"], &["compute", "\u{1b}[31m"]] {
        let run = run(command(args).env("CLICOLOR_FORCE", "1")).await;
        run.fails(2, r"\u{1b}[31m");
    }
}
