//! Saves published digits in random layouts, whole and damaged.

use std::io::Cursor;

use anyhow::ensure;
use fastrand::Rng;

use super::*;

const DECIMAL: &str = "14159265358979323846264338327950288419716939937510\
                       58209749445923078164062862089986280348253421170679";
/// Pi in hex, which is also the first constants of Blowfish.
const HEX: &str = "243f6a8885a308d313198a2e03707344a4093822299f31d0082efa98ec4e6c89";
const CASES: u64 = 1000;

const TITLES: &[&str] = &[
    "",
    "",
    "20 digits of pi\n",
    "1,000,000 digits of pi\n\n",
    "1.5 million digits, or so\n",
    "314 digits of pi\n",
    "Python 3.14\nRun on 2024-03-14 at 15:09\n",
    "Write to:\n  Pi Society\n  4557 Circle Drive\n  90 days notice.\n1. Terms of use\n",
];
const ENDINGS: &[&str] = &["", "\n", "...", "…\n", " (truncated)", "\n\nTime: 0.5 s\n"];
const INVISIBLE: [char; 6] = [
    '\u{61c}',
    '\u{200d}',
    '\u{200e}',
    '\u{202a}',
    '\u{2066}',
    '\u{e0001}',
];
const STRAY: &str = "\n\t !\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~DEeLlOUuxé…·−–\u{200b}";
/// Each formats a line from the count of digits before it, its text, and the count up to its end.
const COUNTERS: &[fn(usize, &str, usize) -> String] = &[
    |_, line, _| line.into(),
    |_, line, _| format!("{line}\\"),
    |_, line, last| format!("{line} : {last}"),
    |_, line, last| format!("{line}  ({last} digits)"),
    |before, line, last| format!("{line}   {} to {last}", before + 1),
    |before, line, last| format!("{line}\t{}–{last}", before + 1),
    |before, line, _| format!("{:04}: {line}", before + 1),
    |before, line, last| format!("{}-{last}: {line}", before + 1),
    |before, line, last| format!("{} to {last}  {line}", before + 1),
    |before, line, last| format!("{line} ({}-{last})", before + 1),
];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Right digits, and the text before and after them.
struct File {
    radix: u32,
    digits: Vec<u8>,
    title: &'static str,
    ending: &'static str,
}

impl File {
    fn new(rng: &mut Rng) -> Self {
        let (radix, digits) = pick(rng, &[(10, DECIMAL), (10, DECIMAL), (16, HEX)]);
        Self {
            radix,
            digits: digits[..rng.usize(30..=digits.len())].into(),
            title: pick(rng, TITLES),
            ending: pick(rng, ENDINGS),
        }
    }

    fn lay_out(&self, rng: &mut Rng) -> String {
        let group = pick(rng, &[2, 4, 5, 8, 10]);
        let width = group * pick(rng, &[2, 3, 5]);
        let words = self.radix == 16 && rng.bool();
        let (prefix, suffix, gap) = match words {
            true => ("0x", pick(rng, &["", "UL"]), pick(rng, &[" ", ", "])),
            false => (
                "",
                "",
                pick(rng, &["", " ", "\u{202f}", "\u{200b}", "_", "  "]),
            ),
        };
        let dress = pick(rng, COUNTERS);
        let lines = self.digits.chunks(width).enumerate().map(|(n, line)| {
            let groups = line.chunks(group).map(String::from_utf8_lossy);
            let groups: Vec<_> = groups.map(|it| format!("{prefix}{it}{suffix}")).collect();
            dress(n * width, &groups.join(gap), n * width + line.len())
        });
        let start = pick(rng, &["3.\n", "pi = 3.\n\n", "3,\n", ""]);
        let lines = lines.collect::<Vec<_>>().join("\n");
        format!("{start}{}", lines.trim_end_matches('\\'))
    }

    /// Saves the number in a random encoding, and reads back its digits after the point.
    fn read(&self, number: &str, rng: &mut Rng) -> Result<Vec<u8>, String> {
        // An ending goes straight after the digits, or on a line of its own.
        let counted = number.contains(['(', ':', '–']) || number.contains("to");
        let ending = Some(self.ending).filter(|it| !counted || it.starts_with('\n'));
        let text = format!("{}{number}{}", self.title, ending.unwrap_or_default());
        let mut saved = text.replace('\n', pick(rng, &["\n", "\r\n", "\r"]));
        for _ in 0..pick(rng, &[0, 1, 10]) {
            let at = saved.floor_char_boundary(rng.usize(..saved.len()));
            // None goes after a letter, where it would split a word.
            if !saved[..at].ends_with(|c: char| c.is_ascii_alphabetic()) {
                saved.insert(at, pick(rng, &INVISIBLE));
            }
        }
        let utf16 = format!("\u{feff}{saved}");
        let bytes: Vec<_> = match rng.u8(..4) {
            0 => utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => saved.into(),
        };
        read(bytes, self.radix).map_err(|error| format!("{error}\n{text}"))
    }
}

fn read(bytes: Vec<u8>, radix: u32) -> anyhow::Result<Vec<u8>> {
    let head = Head {
        radix,
        integer_part: "3".into(),
        fraction: published(radix)[..32].into(),
    };
    let (layout, mut digits) = scan_file(|| Ok(Cursor::new(bytes.clone())), &head)?;
    let whole = layout.integer_part.unwrap_or("3".into());
    ensure!(
        whole.trim_start_matches('0') == "3",
        "it starts with {whole}"
    );
    let mut all = Vec::new();
    while let (run @ [_, ..], _) = digits.next_run()? {
        all.extend_from_slice(run);
    }
    assert_eq!(all.len() as u64, layout.count);
    Ok(all)
}

fn published(radix: u32) -> &'static str {
    if radix == 16 { HEX } else { DECIMAL }
}

#[test]
fn a_right_file_is_read_whole() {
    for seed in 0..CASES {
        let rng = &mut Rng::with_seed(seed);
        let file = File::new(rng);
        let number = file.lay_out(rng);
        let read = file.read(&number, rng);
        let read = read.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(read == file.digits, "seed {seed}:\n{}{number}", file.title);
    }
}

#[test]
fn no_layout_and_no_stray_character_hides_a_wrong_digit() {
    for seed in 0..4 * CASES {
        let rng = &mut Rng::with_seed(seed);
        let mut file = File::new(rng);
        // Damage goes mostly to the ends, where a title, a counter or a footer could swallow digits.
        let place = |rng: &mut Rng, length: usize| match rng.u8(..3) {
            0 => rng.usize(..4),
            1 => length - 1 - rng.usize(..8),
            _ => rng.usize(..length),
        };
        let at = place(rng, file.digits.len());
        let digit = rng.digit(file.radix) as u8;
        match rng.u8(..4) {
            0 => file.digits[at] = digit,
            1 => file.digits.insert(at, digit),
            2 => _ = file.digits.remove(at),
            _ => file.digits.swap(at, at.saturating_sub(1)),
        }
        let truth = published(file.radix).as_bytes();
        // A digit in front of all the right ones is no damage, since it may be their integer part or a label.
        if truth.starts_with(&file.digits) || truth.starts_with(&file.digits[1..]) {
            continue;
        }
        let mut number = file.lay_out(rng);
        // The stray character avoids the first and last lines of digits, which it could turn into a title
        // or a footer.
        let ends: Vec<_> = number.match_indices('\n').map(|(at, _)| at).collect();
        if let ([_, _, first, .., last], true) = (&ends[..], rng.bool()) {
            let stray = rng.choice(STRAY.chars().collect::<Vec<_>>()).unwrap();
            number.insert(number.floor_char_boundary(rng.usize(first..last)), stray);
        }
        let passes = file
            .read(&number, rng)
            .is_ok_and(|it| truth.starts_with(&it));
        assert!(!passes, "seed {seed}:\n{}{number}", file.title);
    }
}

#[test]
fn a_character_may_straddle_two_reads() {
    for pad in 0..5 {
        let text = format!(
            "{}3.14{}159",
            " ".repeat(pad),
            "\u{200e}\u{e0001}".repeat(50_000)
        );
        assert_eq!(read(text.into(), 10).unwrap(), b"14159");
    }
}
