//! `ludolph copy`.

use crate::cli::database::parse;
use crate::cli::signals::interruptibly;
use crate::cli::terminal::{grouped, note};
use crate::queue;

#[derive(clap::Args)]
pub struct Args {
    /// The database to read; it is left as it is, and must have no live server
    #[arg(long, value_name = "PATH|URL")]
    from: String,
    /// The database to fill; it must hold no jobs or digits
    #[arg(long, value_name = "PATH|URL")]
    to: String,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let (from, to) = (parse(&self.from)?, parse(&self.to)?);
        let copied = interruptibly(true, queue::copy(&from, &to)).await?;
        let [jobs, events, values, digits] =
            [copied.jobs, copied.events, copied.values, copied.digits].map(grouped);
        note!(
            "copied to {to} and checked: {jobs} jobs, {events} events, {values} values, {digits} digits"
        );
        Ok(())
    }
}
