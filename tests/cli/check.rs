//! `ludolph check`.

use crate::support::{PI_50, Run, SHA256_1E6, Scratch, Server, command, run, sha256, spec};

pub const DECIMALS: &str = PI_50.split_at(2).1;
/// The published start of pi's hex digits, which are also Blowfish's first constants.
const HEX: &str = "243f6a8885a308d313198a2e03707344a4093822299f31d0082efa98ec4e6c89";

pub async fn check(server: &Server, contents: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    let file = scratch.file("digits.txt", contents);
    server.cli(&[&["check", &file], flags].concat()).await
}

pub fn split(digits: &str, width: usize) -> Vec<&str> {
    let groups = digits.as_bytes().chunks(width);
    groups.map(|group| str::from_utf8(group).unwrap()).collect()
}

/// Lines of `width` digits, each dressed by `dress(digits before it, line)`.
pub fn lines(digits: &str, width: usize, dress: impl Fn(usize, &str) -> String) -> String {
    let lines = split(digits, width).into_iter().enumerate();
    lines
        .map(|(n, line)| dress(n * width, line) + "\n")
        .collect()
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[tokio::test]
async fn a_wrong_digit_is_shown_between_its_neighbours() {
    let server = Server::start().await;
    let digits = DECIMALS.replace("83279", "83379");
    let run = check(
        &server,
        format!("3.\n{}", split(&digits, 10).join("\n")),
        &[],
    )
    .await;
    let report = "\
wrong at position 28, on line 4: 27 of 50 decimals of pi are right
  file:     ...53589793238462643383379502884197169399375
  expected: ...53589793238462643383279502884197169399375
                                   ^
";
    assert_eq!((run.code, &*run.stdout), (1, report));

    for (text, verdict) in [
        ("4.14159", "position 0, on line 1: the integer part differs"),
        ("41415926535", "position 0,"),
        ("31.4159", "position 0,"),
        ("31,4159", "position 0,"),
        ("0.14159", "position 0,"),
        ("3.14159e1", "position 0,"),
        ("-3.14159", "position 0: pi has the other sign"),
        ("Time: 3.1\n2.718281828", "position 0, on line 2"),
        ("20 digits of pi\npi = 2.718", "position 0, on line 2"),
        ("314 digits of pi\n27182818", "position 1, on line 2"),
        (
            "31425926 is mine\nExpected 3.1415926",
            "position 3, on line 1",
        ),
        ("27182 (mine)\nExpected 3.1415926", "position 1, on line 1"),
        ("pi = 3.241 1...", "position 1,"),
        ("-\u{200e}3.14159", "pi has the other sign"),
        // Its counters run ahead of it from the second line on.
        (
            "3.14159 1 to 5\n2 6 to 10\n89793 11 to 15",
            "position 7, on line 3",
        ),
        ("pi = 27182 14159 26535", "file:     2.718"),
    ] {
        let run = check(&server, text, &[]).await;
        assert!(
            run.code == 1 && run.stdout.contains(verdict),
            "{text}: {run:?}"
        );
    }
}

#[tokio::test]
async fn a_rounded_ending_passes_and_any_other_fails() {
    let server = Server::start().await;
    let pi = server.cli(&["compute", "770", "-q"]).await.ok();
    // Six nines start at position 762, after a 4, and an 8 follows them.
    let carried = |zeros| format!("{}5{}", &pi[..762], "0".repeat(zeros));
    for (text, words) in [
        (
            "3.1416".into(),
            "right: 4 decimals of pi; the last digit is rounded up\n",
        ),
        ("3.142".into(), "rounded up\n"),
        ("3.1415926536".into(), "rounded up\n"),
        (
            carried(3),
            "rounded up, which carries back to position 761\n",
        ),
        (carried(6), "right: 767 decimals"),
    ] {
        let said = check(&server, text, &[]).await.ok();
        assert!(said.contains(words), "{said}");
    }
    for (text, position) in [
        ("3.15".into(), 2),
        ("3.1417".into(), 4),
        ("3.1414".into(), 4),
        ("3.14160".into(), 4),
        (carried(7), 761),
        (carried(2) + "1", 761),
    ] {
        let run = check(&server, &text, &[]).await;
        assert!(
            run.stdout
                .starts_with(&format!("wrong at position {position},")),
            "{run:?}"
        );
        assert_eq!(run.code, 1);
    }
}

#[tokio::test]
async fn what_is_doubtful_is_named_by_line() {
    let server = Server::start().await;
    for (text, words) in [
        ("", "it is empty"),
        ("no digits here\n", "no number in ASCII digits starts in it"),
        ("3.\n", "line 1 has no digits after its point"),
        (
            "3.14159\n26535x8979\n",
            "line 2: expected digits, but found \"x8979\"",
        ),
        ("3.14159x26535\n8979323846\n", "line 1: expected digits"),
        (
            "Pi\r\n3.14159\r\n2653O 89793\r\n",
            "line 3: expected digits",
        ),
        ("3.14159\nl6535\n", "line 2: expected digits"),
        (
            "3.14159\nout of memory\n26535\n",
            "line 2: the number seems to end at \"out of memory\", but more digits follow on line 3",
        ),
        ("3.14159 … 58151", "line 1: the number seems to end"),
        ("3.14\n3.1415\n", "line 2: a second number"),
        ("3,14\n3,1415\n", "line 2: a second number"),
        ("1000\n3.1415\n", "line 2: a second number"),
        (
            "Result: 3.15159265\nExpected: 3.14159265\n",
            "line 1 and line 2 each hold a number",
        ),
        ("3.14159 : 26535\n", "line 1: expected digits"),
        ("3.14159 26-535\n", "line 1: expected digits"),
        ("3.15926 is mine\n3.14159\n", "more digits follow on line 2"),
        ("3.14159null", "line 1: expected digits"),
        ("3.14159 oops 26535", "line 1: expected digits"),
        ("3.243f6a88", "--radix 16"),
    ] {
        let run = check(&server, text, &[]).await;
        assert!(run.stderr.contains(words), "{text}: {run:?}");
        assert_eq!((run.code, &*run.stdout), (2, ""));
    }
    check(&server, [0x1f, 0x8b, 8], &[])
        .await
        .fails(2, "it is compressed");
    check(&server, PI_50, &["--radix", "17"])
        .await
        .fails(2, "from 2 to 16");
    server
        .cli(&["check", "/no/such/file"])
        .await
        .fails(1, "cannot read /no/such/file");
}

#[tokio::test]
async fn hex_digits_are_read_in_either_case() {
    let server = Server::start().await;
    for text in [
        format!("3.{HEX}"),
        format!("Decade-old hex digits of pi\n0x3.{}", HEX.to_uppercase()),
        lines(HEX, 8, |before, line| {
            format!("{line} ({} digits)", before + 8)
        }) + "Done in 2 s",
        format!("The value in base 16 0x{HEX}"),
        lines(&HEX.to_uppercase(), 8, |_, word| format!("0x{word}")),
        format!(
            "uint32_t P[8] = {{\n  0x{}UL\n}};\n",
            split(HEX, 8).join("UL, 0x")
        ),
    ] {
        let said = check(&server, text, &["--radix", "16"]).await.ok();
        assert_eq!(said, "right: 64 hex digits of pi\n");
    }
    let words = "0x243F6A88\n0x85A308D3\n";
    let run = check(&server, words.replace("5A", "5B"), &["--radix", "16"]).await;
    assert!(run.stdout.starts_with("wrong at position 11,"), "{run:?}");
    check(
        &server,
        format!("{words}/* third */ 0x13198A2F"),
        &["--radix", "16"],
    )
    .await
    .fails(2, "more digits follow");
    check(&server, words, &[]).await.fails(2, "--radix 16");
    let said = check(&server, "3.243f6b", &["--radix", "16"]).await.ok();
    assert!(said.contains("rounded up"), "{said}");
}

#[tokio::test]
async fn a_long_file_is_checked_in_stages_and_to_its_end() {
    let server = Server::start().await;
    let pi = server.cli(&["compute", "2,100,000", "-q"]).await.ok();
    assert_eq!(sha256(&pi[..1_000_002]), SHA256_1E6);
    let last_wrong = format!(
        "{}{}",
        &pi[..2_100_001],
        (pi.as_bytes()[2_100_001] - b'0' + 5) % 10
    );
    let run = check(&server, last_wrong, &[]).await;
    assert!(
        run.stdout
            .starts_with("wrong at position 2,100,000, on line 1"),
        "{run:?}"
    );

    // With an empty database and no server.
    let scratch = Scratch::new();
    let early = scratch.file("early.txt", pi.replacen("999999", "999899", 1));
    let run = scratch.cli(&["check", &early]).await;
    assert!(run.stdout.starts_with("wrong at position 765,"), "{run:?}");
    scratch
        .cli(&["digits", "100,000", "1"])
        .await
        .fails(1, "has 1000 digits");
    let counted = lines(pi[2..].trim_end(), 50, |before, line| {
        format!("{}  : {}", split(line, 10).join(" "), before + 50)
    });
    let whole = scratch.file(
        "whole.txt",
        utf16(&format!("\u{feff}3.\n{counted}"), u16::to_le_bytes),
    );
    assert_eq!(
        scratch.cli(&["check", &whole]).await.ok(),
        "right: 2,100,000 decimals of pi\n"
    );
}

#[tokio::test]
async fn cached_digits_need_only_a_read_token_and_may_come_through_a_pipe() {
    let mut server = Server::start().await;
    server.compute(spec(50)).await;
    let scratch = Scratch::new();
    let tokens = scratch.file("tokens", "read r-token-0123456789");
    server.restart_with(&["--tokens", &tokens], &[]).await;

    let piped = async |text: &str, file: &str| {
        let script = r#"printf %s "$1" | "$0" check "$2" --server "$3" --token r-token-0123456789"#;
        let mut shell = std::process::Command::new("sh");
        shell.arg("-c").arg(script).arg(command(&[]).get_program());
        run(shell.args([text, file, &server.url()])).await
    };
    assert_eq!(piped(PI_50, "-").await.ok(), "right: 50 decimals of pi\n");
    assert_eq!(
        piped(PI_50, "/dev/stdin").await.ok(),
        "right: 50 decimals of pi\n"
    );
    piped(&format!("{PI_50}582"), "-")
        .await
        .fails(1, "cannot compute 54 digits");
}

#[tokio::test]
async fn other_values_may_have_a_sign_and_any_integer_part() {
    let server = Server::start().await;
    for (value, text, verdict) in [
        ("sqrt(2)", "14142135623", "right: 10 decimals of sqrt(2)\n"),
        (
            "sqrt(2)",
            "√2 = 4142135623",
            "right: 10 decimals of sqrt(2)\n",
        ),
        ("sqrt(200)", "14,142135623", "right: 9 decimals"),
        ("sqrt(200)", "1.4142135623e1", "right: 9 decimals"),
        ("sqrt(2e-6)", "1.4142135623e-3", "right: 13 decimals"),
        ("sqrt(4)", "2.000", "right: 3 decimals"),
        (
            "sqrt(0.99999)",
            "1.000",
            "right: 3 decimals of sqrt(99999/100000); the last digit is rounded up",
        ),
        (
            "ln(0.5)",
            "-.6931471805",
            "right: 10 decimals of log(1/2)\n",
        ),
        (
            "ln(0.5)",
            "log(1/2) = −0.6931471806",
            "right: 10 decimals of log(1/2); the last digit is rounded",
        ),
        ("ln(0.5)", "6931471805", "right: 10 decimals"),
        (
            "ln(0.5)",
            "0.6931471805",
            "wrong at position 0: log(1/2) has the other sign",
        ),
    ] {
        let run = check(&server, text, &["--value", value]).await;
        assert!(run.stdout.starts_with(verdict), "{text}: {run:?}");
        assert_eq!(run.code, i32::from(verdict.starts_with("wrong")));
    }
}

#[tokio::test]
async fn a_limit_on_digits_matters_only_if_the_file_is_past_it() {
    let scratch = Scratch::new();
    let token = "a-token-with-a-quota";
    let tokens = scratch.file("tokens", format!("write {token} name=ada max-digits=50\n"));
    let server = Server::with(&["--tokens", &tokens]).await;
    let run = check(&server, PI_50, &["--token", token]).await;
    assert_eq!(run.ok(), "right: 50 decimals of pi\n");

    let run = check(&server, format!("{PI_50}58"), &["--token", token]).await;
    run.fails(1, "cannot compute");
    scratch.file("long.txt", format!("3.{}", "1".repeat(20_000_000)));
    let words = ["check", "long.txt", "--value", "28/9", "--memory", "4MiB"];
    scratch.cli(&words).await.fails(1, "cannot compute");
}
