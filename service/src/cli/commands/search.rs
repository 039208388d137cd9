//! `ludolph search`.

use ludolph_proto::v1::SearchDigitsRequest;

use crate::cli::client::{Client, Target};
use crate::cli::count;
use crate::cli::job_flags::ValueFlags;
use crate::cli::terminal::{grouped, note, say, say_json};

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
        // Separators are dropped, because people type them in numbers, dates and phone numbers.
        let is_mark = |it: char| it.is_whitespace() || ".,/-".contains(it);
        let digits = Some(self.pattern.replace(is_mark, "")).filter(|it| !it.is_empty());
        let request = SearchDigitsRequest {
            pattern: digits.unwrap_or(self.pattern),
            start: self.start,
            max_matches: self.max_matches.try_into().unwrap_or(u32::MAX),
            value: self.of.value,
            radix: self.of.radix,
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
        for position in found.positions {
            say!("{position}")?;
        }
        Ok(())
    }
}
