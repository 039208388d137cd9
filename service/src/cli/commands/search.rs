//! `ludolph search`.

use ludolph_proto::v1::{Match, SearchDigitsRequest};

use crate::cli::client::{Client, Target};
use crate::cli::count;
use crate::cli::job_flags::ValueFlags;
use crate::cli::terminal::{grouped, note, printable, say, say_json};

#[derive(clap::Args)]
pub struct Args {
    /// Up to 1,000 digits; spaces and . , / - between them do not count
    pattern: String,
    /// The first position to try
    #[arg(long, value_name = "POSITION", default_value = "0", value_parser = count::parse)]
    start: u64,
    /// The most positions to print, up to 10,000
    #[arg(long, value_name = "N", default_value = "1", value_parser = count::parse)]
    max_matches: u64,
    /// Also print this many digits on each side of a match, up to 100
    #[arg(short = 'C', long, value_name = "N", default_value_t = 0)]
    context: u32,
    #[command(flatten)]
    of: ValueFlags,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = SearchDigitsRequest {
            pattern: self.pattern.clone(),
            start: self.start,
            max_matches: self.max_matches.try_into().unwrap_or(u32::MAX),
            value: self.of.value,
            radix: self.of.radix,
            context: self.context,
        };
        let search = async |client: &Client| Ok(client.digits().search_digits(request).await?);
        let found = self.target.query(search).await?.into_inner();
        if self.json {
            return say_json(&found);
        }
        if found.positions.is_empty() {
            note!(
                "not found up to position {}, where the cache ends",
                grouped(found.available)
            );
        }
        if self.context == 0 {
            for position in found.positions {
                say!("{position}")?;
            }
            return Ok(());
        }
        for Match {
            position,
            before,
            after,
        } in found.matches
        {
            let text = format!("{before}[{}]{after}", self.pattern);
            say!("{position} {}", printable(&text))?;
        }
        Ok(())
    }
}
