//! The values of `ludolph eval`: its arguments, and the lines of stdin.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytes;
use tokio::sync::mpsc::{Receiver, channel};

/// A line is cut here. That is more than any value may have, so the rest of it is not needed to refuse it.
const MAX_LINE_BYTES: u64 = 20_000;

/// Puts a space before each value of `eval` that starts with a minus, so that clap takes it for no
/// flag. Its own way to allow those would take every flag after the first value for a value.
pub fn shield_negative_values(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_flag = |rest: &str| match rest.strip_prefix('d') {
        Some(count) => !count.starts_with(char::is_alphabetic),
        None => matches!(rest, "" | "h") || rest.starts_with('-'),
    };
    if words.get(1).is_some_and(|command| command == "eval") {
        for word in &mut words {
            if let Some(rest) = word
                .to_str()
                .and_then(|it| it.strip_prefix('-'))
                .filter(|it| !is_flag(it))
            {
                *word = format!(" -{rest}").into();
            }
        }
    }
    words
}

/// The values in order, of which up to `most` wait. A thread reads them, so that each line can be
/// answered while the next is still being typed.
pub fn values(arguments: Vec<String>, most: usize) -> Receiver<io::Result<String>> {
    let (sender, receiver) = channel(most.max(arguments.len()));
    let reads_stdin = arguments.iter().any(|argument| argument == "-");
    let send_all = move || {
        let mut stdin = BufReader::new(DecodeReaderBytes::new(io::stdin()));
        for argument in arguments {
            if argument != "-" {
                sender
                    .try_send(Ok(argument))
                    .or_else(|full| sender.blocking_send(full.into_inner()))
                    .ok()?;
                continue;
            }
            while let Some(line) = next_value(&mut stdin).transpose() {
                let has_failed = line.is_err();
                sender.blocking_send(line).ok().filter(|()| !has_failed)?;
            }
        }
        Some(())
    };
    match reads_stdin {
        true => drop(std::thread::spawn(send_all)),
        false => drop(send_all()),
    }
    receiver
}

/// The next line that is not blank.
fn next_value(input: &mut impl BufRead) -> io::Result<Option<String>> {
    loop {
        let mut line = Vec::new();
        match input.take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? as u64 {
            0 => return Ok(None),
            MAX_LINE_BYTES if !line.ends_with(b"\n") => drop(input.skip_until(b'\n')?),
            _ => line.truncate(line.trim_ascii_end().len()),
        }
        let text = String::from_utf8_lossy(&line);
        let text = text.trim_start_matches('\u{feff}');
        if !text.trim().is_empty() {
            return Ok(Some(text.into()));
        }
    }
}
