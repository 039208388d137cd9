//! `ludolph check`: finds the first wrong digit in someone's own file.
//!
//! The file is read twice: once to learn its layout and length, and once beside our digits.

mod ambiguity;
mod comparison;
mod input;
mod other_value;
mod reference;
mod report;

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};

use self::comparison::Comparison;
use self::input::InputFile;
use self::reference::Reference;
use crate::cli::UsageError;
use crate::cli::client::{Client, Target};
use crate::cli::resources::Resources;
use crate::cli::terminal::{note, say_wrapped};
use crate::formats::{DigitReader, Layout, ParseError};

#[derive(clap::Args)]
pub struct Args {
    /// Digits as text, as an OEIS b-file or as .ycd; - reads stdin
    file: PathBuf,
    /// The number that the file should hold, such as e or 'sqrt(2)' [default: pi]
    #[arg(long, allow_hyphen_values = true)]
    value: Option<String>,
    /// From 2 to 16 [default: 10, or what a .ycd file says]
    #[arg(long)]
    radix: Option<u32>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    resources: Resources,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let typed = self.value.as_deref().unwrap_or("pi");
        let value = ludolph_engine::Value::parse(typed);
        // A value that does not parse is sent as typed, because a newer server may know it.
        let value = value.map_or_else(|_| typed.into(), |value| value.to_string());
        let unreadable = || format!("cannot read {}", self.file.display());
        let input = InputFile::open(&self.file).with_context(unreadable)?;
        let radix = input.radix(self.radix).with_context(unreadable)?;

        let check = async |client: &Client| {
            let mut ours = Reference::new(client, &value, radix).await?;
            let head = ours.head.clone();
            let scan_file = tokio::task::spawn_blocking(move || input.scan_file(&head));
            let (layout, mut theirs) = scan_file.await?.with_context(unreadable)?;
            for remark in &layout.remarks {
                note!("note: {remark}");
            }
            let (comparison, opening) = compare(&layout, &mut *theirs, &mut ours).await?;
            Ok((layout, comparison, opening))
        };
        let (layout, comparison, opening) = self.target.with_worker(&self.resources, check).await?;

        if comparison.is_wrong()
            && let Some(cause) = ambiguity::find(&layout, &comparison)
        {
            return Err(ParseError(cause)).with_context(unreadable);
        }
        let mut report = report::describe(&comparison, &layout, &value, radix);
        if self.value.is_none()
            && comparison.is_wrong_from_the_start()
            && let Some(other) = other_value::find(&layout, &opening, radix)
        {
            report +=
                &format!("\nThe file starts like {other}: pass --value '{other}' to check it.");
        }
        let said = say_wrapped(&report);
        // A broken pipe exits with status 0, so a wrong digit must be reported before that error.
        if comparison.is_wrong() {
            bail!("not every digit is right");
        }
        Ok(said?)
    }
}

/// Compares the file's digits with ours. Also returns the file's first digits after the point.
async fn compare(
    layout: &Layout,
    theirs: &mut dyn DigitReader,
    ours: &mut Reference<'_>,
) -> anyhow::Result<(Comparison, Vec<u8>)> {
    let mut comparison = Comparison::new(layout, &ours.head);
    let last = layout.first + layout.count - 1;
    ours.set_range(layout.first, last, comparison.digits_to_round());
    let (mut left, mut opening) = (layout.count, Vec::new());
    while left > 0 && !(comparison.is_conclusive() && opening.len() == other_value::OPENING) {
        let (mut run, line) = theirs.next_run()?;
        ensure!(
            !run.is_empty() && run.len() as u64 <= left,
            UsageError("the file changed while it was being read".into())
        );
        left -= run.len() as u64;
        opening.extend(run.iter().take(other_value::OPENING - opening.len()));
        comparison.start_group();
        while !run.is_empty() && !comparison.is_conclusive() {
            let expected = ours.take(run.len()).await?;
            let (given, rest) = run.split_at(expected.len());
            comparison.feed(given, expected, line);
            run = rest;
        }
    }
    for _ in 0..comparison.digits_to_round() {
        if !comparison.may_be_rounded() {
            break;
        }
        let next = match comparison.unwritten.next() {
            Some(digit) => digit,
            None => ours.take(1).await?[0],
        };
        if comparison.end_before(next) {
            break;
        }
    }
    Ok((comparison, opening))
}
