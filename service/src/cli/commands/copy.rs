//! `ludolph copy`.

use anyhow::{bail, ensure};
use ludolph_engine::{Radix, canonical_value};

use crate::cache::Imported;
use crate::cli::UsageError;
use crate::cli::database::parse;
use crate::cli::signals::interruptibly;
use crate::cli::terminal::{digit_count, grouped, note};
use crate::error::Error;
use crate::queue;
use crate::store::{CacheKey, Database};
use crate::text::brief;

#[derive(clap::Args)]
pub struct Args {
    /// The database to read; it is left as it is, and without --value must have no live server
    #[arg(long, value_name = "PATH|URL")]
    from: String,
    /// The database to fill; without --value it must hold no jobs or digits
    #[arg(long, value_name = "PATH|URL")]
    to: String,
    /// Add only this value's digits; both databases may be in use
    #[arg(long, allow_hyphen_values = true)]
    value: Option<String>,
    /// The base of those digits
    #[arg(long, default_value_t = 10, requires = "value")]
    radix: u32,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let (from, to) = (parse(&self.from)?, parse(&self.to)?);
        if let Some(value) = &self.value {
            let empty = UsageError("--value is empty: name the value to copy".into());
            ensure!(!value.trim().is_empty(), empty);
            let key = CacheKey {
                value: canonical_value(value).map_err(Error::from)?,
                radix: Radix::new(self.radix).map_err(Error::from)?.get(),
            };
            return copy_value(&from, &to, &key).await;
        }
        let copied = interruptibly(true, queue::copy(&from, &to)).await?;
        let [jobs, events, values, digits] =
            [copied.jobs, copied.events, copied.values, copied.digits].map(grouped);
        note!(
            "copied to {to} and checked: {jobs} jobs, {events} events, {values} values, {digits} digits"
        );
        Ok(())
    }
}

async fn copy_value(from: &Database, to: &Database, key: &CacheKey) -> anyhow::Result<()> {
    let (count, imported) = interruptibly(true, queue::copy_value(from, to, key)).await?;
    let digits = |count| format!("{} of {}", digit_count(count, key.radix), brief(&key.value));
    match imported {
        Imported::Added { before } => note!(
            "copied to {to} and checked: {}, where it had {}",
            digits(count),
            grouped(before)
        ),
        Imported::Covered { available } => note!(
            "nothing to copy: {to} already has {}, which agree with the {} in {from}",
            digits(available),
            grouped(count)
        ),
        Imported::TargetDamaged { available } => bail!(
            "nothing was copied: {to} has {}, but some are damaged, and only a copy of as many replaces them",
            digits(available)
        ),
    }
    Ok(())
}
