//! `ludolph eval`, here and on a server.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::*;

/// By mpmath.
const PI: &str = "3.14159265358979323846264338327950288419716939937510";

/// Runs `eval` with and without a server, which must give the same.
async fn eval(server: &Server, args: &[&str]) -> Run {
    let args = [&["eval"], args].concat();
    let (here, there) = (ludolph(&args).await, server.cli(&args).await);
    assert_eq!(
        (here.code, &here.stdout, &here.stderr),
        (there.code, &there.stdout, &there.stderr)
    );
    here
}

async fn piped(scratch: &Scratch, input: &[u8], args: &[&str]) -> Run {
    let shell = [
        "sh",
        "-c",
        "exec \"$@\" < \"$0\"",
        &scratch.file("input", input),
    ]
    .map(Into::into);
    run(&mut wrapped(&shell, &[&["eval"], args].concat())).await
}

#[tokio::test]
async fn it_prints_one_result_a_line_and_opens_no_database() {
    let scratch = Scratch::new();
    let home = scratch.path("home");
    let found = run(command(&["eval", "pi"]).env("XDG_DATA_HOME", &home)).await;
    assert_eq!(found.stderr, "");
    assert_eq!(found.ok(), format!("{PI}\n"));
    assert!(!std::fs::exists(home).unwrap());
}

#[tokio::test]
async fn every_form_reaches_the_command_line() {
    let server = Server::start().await;
    for (args, expected) in [
        (
            &["-1/3", "-pi", "-d", "3", "-digamma(1)"][..],
            "-0.333\n-3.141\n0.577\n",
        ),
        (&["pi", "-d3", "--round"], "3.142\n"),
        (&["pi", "--digits", "4", "--radix", "16"], "3.243f\n"),
        (
            &["exp(-10000)", "-d", "5", "--significant"],
            "1.1354e-4343\n",
        ),
        (
            &["pi", "-d", "5", "--format", "continued-fraction"],
            "[3;7,15,1,292]\n",
        ),
        (&["pi", "-d", "2", "--format", "b-file"], "1 3\n2 1\n"),
        (&["pi", "--format", "f64"], "0x1.921fb54442d18p+1\n"),
        (
            &["zeta(2) = pi^2/6"],
            "the sides differ by less than 10^-50\n",
        ),
    ] {
        assert_eq!(eval(&server, args).await.ok(), expected);
    }
    let false_identity = eval(&server, &["pi = 22/7"]).await;
    assert_eq!(
        (false_identity.code, &*false_identity.stdout),
        (1, "the sides differ by -0.001264489267\n")
    );
    assert_eq!(
        server.get("/v1/jobs").await.json()["jobs"],
        serde_json::Value::Null
    );
}

#[tokio::test]
async fn a_value_that_fails_is_named_and_keeps_its_line() {
    let server = Server::start().await;
    let mixed = eval(&server, &["1/4", "log(0)", "1/2", "-d", "2"]).await;
    mixed.fails(2, "\"log(0)\" is outside the domain");
    assert_eq!(mixed.stdout, "0.25\n\n0.50\n");
    let undecided = eval(&server, &["sin(1)^2+cos(1)^2"]).await;
    undecided.fails(1, "--round gives the nearest digits");
    assert_eq!(undecided.stdout, "");
    eval(&server, &["pi", "--format", "f16"])
        .await
        .fails(2, "there is no format");
    eval(&server, &["pi", "-d", "0"])
        .await
        .fails(2, "the least is 1");
    let costly = server.cli(&["eval", "pi", "-d", "1e9"]).await;
    costly.fails(
        2,
        "`ludolph compute DIGITS --value VALUE` makes a job of it",
    );
    let large = ludolph(&["eval", "pi", "-d", "1e8", "--memory", "20MB"]).await;
    large.fails(2, "100000000 digits would need");
}

#[tokio::test]
async fn lines_are_read_as_people_save_them() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let text = "\u{feff}π\r\n\r\n  √4 \r\n-1/8";
    let wide = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for input in [text.as_bytes(), &wide] {
        let found = piped(&scratch, input, &["1", "-", "e", "-d", "3"]).await;
        assert_eq!(found.ok(), "1.000\n3.141\n2.000\n-0.125\n2.718\n");
    }
    let long = piped(
        &scratch,
        format!("{}1\n2\n", "1+".repeat(50_000)).as_bytes(),
        &["-", "-d1"],
    )
    .await;
    long.fails(2, "the value is too long");
    assert_eq!(long.stdout, "\n2.0\n");

    // These lines are more than one request holds.
    let many = String::from_iter((0..5000).map(|n| format!("{n} +{} 0\n", " ".repeat(1000))));
    let found = piped(
        &scratch,
        many.as_bytes(),
        &["-", "-d1", "--server", &server.url()],
    )
    .await;
    assert_eq!(
        found.ok(),
        String::from_iter((0..5000).map(|n| format!("{n}.0\n")))
    );
}

#[test]
fn a_line_is_answered_before_the_next_is_typed() {
    let mut command = command(&["eval", "-", "-d", "2"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for (value, expected) in [("pi", "3.14"), ("e", "2.71")] {
        writeln!(child.stdin.as_mut().unwrap(), "{value}").unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), expected);
    }
    assert!(child.wait().unwrap().success());
}

#[tokio::test]
async fn a_long_value_has_the_digits_of_a_job() {
    let server = Server::start().await;
    let job = server
        .cli(&["compute", "1M", "--value", "zeta(3)"])
        .await
        .ok();
    assert_eq!(
        sha256(eval(&server, &["zeta(3)", "-d", "1M"]).await.ok()),
        sha256(job)
    );
}
