//! The ways of saving digits that `ludolph check` reads.

use crate::check::{DECIMALS, check, lines, split, utf16};
use crate::support::Server;

/// As the OEIS has it: an index and a digit on each line.
fn b_file(offset: i64, digits: &str) -> String {
    lines(digits, 1, |before, digit| {
        format!("{} {digit}", offset + before as i64)
    })
}

/// Each holds the 50 decimals `d`.
fn forms(d: &str) -> Vec<Vec<u8>> {
    let groups = |width, gap: &str| split(d, width).join(gap);
    let counted = lines(d, 12, |before, line| {
        format!("{line} :  {}", before + line.len())
    });
    let texts = [
        format!("3.{d}"),
        format!("3,{d}\n"),
        format!("3{d}"),
        d.into(),
        format!("  3.\r\n{}\r\n\r\n \r\n\u{1a}", groups(10, "\r\n")),
        format!("3,\r{}", groups(7, "\r")),
        format!("3\n.{}", groups(5, "\u{a0}")),
        format!("3 {}", groups(5, "\t")),
        format!("3.{}", groups(3, ",")),
        format!("3,{}", groups(5, "\u{202f}")),
        format!("[3, {}]", groups(1, ", ")),
        format!("3\n{}", groups(1, "\n")),
        format!("3.{}\n", groups(18, "\\\n")),
        format!("\u{feff}π = 3.{d}…"),
        format!("pi≈3.{d}...\n"),
        format!("Pi is 3.{}.", groups(10, " ")),
        format!("pi = 3.\n{}", groups(10, "\n")),
        format!("π = {}", groups(5, "\n")),
        format!("50 digits of pi, 2024-03-14 15:09:26\nDigits: 50\nPython 3.14\n=====\n\n3.{d}"),
        format!("The first 50 decimals:\nn = 50\n{}", groups(10, " ")),
        format!("3.\n{counted}"),
        counted,
        format!("3.{d} (50 digits)"),
        format!("3.{d}... : 50"),
        format!("3.{d} (truncated)"),
        format!("digits,status\n3.{d},not rounded\n"),
        lines(d, 12, |before, line| format!("{:04}: {line}", before + 1)),
        lines(d, 12, |before, line| {
            format!("{}-{}: {line}", before + 1, before + 12)
        }),
        format!("50 digits of pi\n3.{d}\n"),
        format!("314 digits would be too many\npi = 3.{d}"),
        format!(
            "Write to\n  4557 Circle Drive\n{}1. Terms\n\n3.{d}",
            "and so on\n".repeat(900)
        ),
        format!("\u{200e}3.{}", groups(5, "\u{200e}")),
        format!("Pi\u{200f}3\u{2066},{}\u{2069}", groups(1, "\u{200d}")),
        lines(d, 20, |before, line| {
            format!("{line}   {} to {}", before + 1, before + 20)
        }),
        lines(d, 10, |before, line| {
            format!("{}–{}\t{line}", before + 1, before + 10)
        }),
        format!("3.{d} [1-50]"),
        format!("Decimal('3.{d}')"),
        format!("{{\"content\":\"3{d}\"}}"),
        format!("```\n3.{d}\n```"),
        format!("pi(0,4)=\n0.3{d}e1\n"),
        format!("3.{d}E+00"),
        format!("[3.{d} +/- 2.7e-60]"),
        format!("3.{d}`60."),
        format!("3.{d}L"),
        format!("3.{d}_f64"),
        b_file(1, &format!("3{d}")),
        format!(
            "# A000796\r\n\r\n{}",
            b_file(0, &format!("3{d}")).replace('\n', "\r\n")
        ),
        format!("3.{d}\n\nTime: 0.0123456789012345 s\nreal\t0m0.004s\n"),
    ];
    let titled = format!("π = 3.{}\r\n", groups(10, "\r\n"));
    let encoded = [
        utf16(&format!("\u{feff}{titled}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{titled}"), u16::to_be_bytes),
        [b"D\xe9cimales\r\n3,", d.as_bytes()].concat(),
        [b"50 d\xe9cimales de \xf0\r\n3,", d.as_bytes()].concat(),
    ];
    texts
        .map(String::into_bytes)
        .into_iter()
        .chain(encoded)
        .collect()
}

#[tokio::test]
async fn digits_in_another_encoding_are_refused_with_the_cause() {
    let server = Server::start().await;
    let text = format!("3.{DECIMALS}");
    let utf32 = format!("\u{feff}{text}");
    for file in [
        utf16(&text, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
        utf32
            .chars()
            .flat_map(|it| u32::from(it).to_le_bytes())
            .collect(),
        b"3,14159\xa026535\xa089793".to_vec(),
        [text.as_bytes(), b"\x85"].concat(),
    ] {
        let run = check(&server, &file, &[]).await;
        run.fails(2, "another encoding: save it as UTF-8");
    }
}

#[tokio::test]
async fn every_form_is_read_whole_and_hides_no_wrong_digit() {
    let server = Server::start().await;
    let spoiled = |position: usize| {
        let mut digits = DECIMALS.to_owned();
        digits.replace_range(position - 1..position, "7");
        (position, digits)
    };
    for form in forms(DECIMALS) {
        let run = check(&server, &form, &[]).await;
        let shown = String::from_utf8_lossy(&form);
        assert_eq!(
            run.stdout, "right: 50 decimals of pi\n",
            "{shown}\n{}",
            run.stderr
        );
        assert_eq!(run.code, 0);
    }
    for (position, digits) in [spoiled(1), spoiled(50)] {
        for form in forms(&digits) {
            let run = check(&server, &form, &[]).await;
            let shown = String::from_utf8_lossy(&form);
            let verdict = format!("wrong at position {position},");
            assert!(run.stdout.starts_with(&verdict), "{shown}\n{run:?}");
            assert_eq!(run.code, 1);
        }
    }
}

/// The digits are those of the OEIS: A000796, A001113, A001620, A002193, A092553 and A039661.
#[tokio::test]
async fn what_other_programs_print_is_right() {
    let server = Server::start().await;
    for (value, text) in [
        ("pi", "1 3\n2 1\n3 4\n4 1\n5 5\n6 9\n".into()),
        ("e", b_file(1, "271828182845904523536")),
        ("euler-gamma", b_file(0, "57721566490153286060")),
        ("sqrt(2)/100", b_file(-1, "14142135623730950488")),
        ("-e", b_file(7, "271828182845904523536")),
        ("e^pi", b_file(2, "23140692632779269005")),
        ("pi", "[3.14159265358979323846 +/- 2.7e-21]".into()),
        ("pi", "3.14159`6.".into()),
        ("pi", "3.141592653589793_f64".into()),
        ("2^10", "1024\n".into()),
        ("sqrt(49)", "7".into()),
        ("exp(100)", "2.68811714181613544841262555158e43".into()),
    ] {
        let run = check(&server, &text, &["--value", value]).await;
        assert!(run.stdout.starts_with("right"), "{value}: {text}\n{run:?}");
        assert_eq!(run.code, 0);
    }
    for (value, text) in [
        ("2^10", "1025"),
        ("exp(100)", "2.68811714181613544841262555258e43"),
    ] {
        assert_eq!(check(&server, text, &["--value", value]).await.code, 1);
    }
}

#[tokio::test]
async fn a_file_with_two_readings_is_refused_and_not_called_wrong() {
    let server = Server::start().await;
    let numbered = lines(DECIMALS, 10, |before, line| {
        format!("{} {line}", before / 10 + 1)
    });
    for (text, words) in [
        ("2.718281828\n1.414213562\n3.141592653\n", "keep only one"),
        (
            "e = 2.718281828\nroot = 1.414213562\nphi = 1.618033988\n",
            "keep only one",
        ),
        (
            "3.1415926535 8979323846   20\n2643383279",
            "the 20 there is a line counter",
        ),
        ("1 3\n2 1\n3 4\n5 5\n6 9\n7 2\n", "expected the index 4"),
        ("[3.1415926000 +/- 1e-7]", "the error that the file states"),
        (&numbered, "counter"),
    ] {
        check(&server, text, &[]).await.fails(2, words);
    }
}
