//! The commands that look through the cache: `search` and `counts`.

use ludolph_proto::v1::{CountDigitsRequest, SearchDigitsRequest};

use super::client::{Client, Target};
use super::job_flags::ValueFlags;
use super::print::{grouped, note, say, say_json};
use super::table::Column::Right;
use super::table::table;
use super::{count, screen};

#[derive(clap::Args)]
pub struct Search {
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

impl Search {
    pub async fn run(self) -> anyhow::Result<()> {
        // Numbers, dates and phone numbers are typed with marks between their digits.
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
        let found = self.target.ask(search).await?.into_inner();
        if self.json {
            return say_json(&found);
        }
        if found.positions.is_empty() {
            note!(
                "not found up to position {}, where the cache ends",
                grouped(found.available)
            );
        }
        Ok(found
            .positions
            .iter()
            .try_for_each(|position| say!("{position}"))?)
    }
}

#[derive(clap::Args)]
pub struct Counts {
    /// The first position: 1 is the first digit after the point, and 0 the one before it
    #[arg(value_parser = count::parse, allow_negative_numbers = true)]
    start: u64,
    /// How many digits
    #[arg(value_parser = count::parse, allow_negative_numbers = true)]
    count: u64,
    #[command(flatten)]
    of: ValueFlags,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Counts {
    pub async fn run(self) -> anyhow::Result<()> {
        let (start, count, of) = (self.start, self.count, self.of);
        let request = CountDigitsRequest {
            start,
            count,
            value: of.value,
            radix: of.radix,
        };
        let ask = async |client: &Client| Ok(client.digits().count_digits(request).await?);
        let reply = self.target.ask(ask).await?.into_inner();
        if self.json {
            return say_json(&reply);
        }
        let rows = reply.counts.iter().enumerate().map(|(digit, &found)| {
            let share = 100.0 * found as f64 / count as f64;
            [format!("{digit:x}"), grouped(found), format!("{share:.4}%")]
        });
        let headings = [("DIGIT", Right), ("COUNT", Right), ("SHARE", Right)];
        Ok(say!("{}", table(screen::stdout(), headings, rows))?)
    }
}
