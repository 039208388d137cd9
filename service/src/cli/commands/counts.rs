//! `ludolph counts`.

use ludolph_proto::v1::CountDigitsRequest;

use crate::cli::client::{Client, Target};
use crate::cli::count;
use crate::cli::job_flags::ValueFlags;
use crate::cli::terminal::Column::Right;
use crate::cli::terminal::{grouped, say, say_json, screen, table};

#[derive(clap::Args)]
pub struct Args {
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

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let (start, count, of) = (self.start, self.count, self.of);
        let request = CountDigitsRequest {
            start,
            count,
            value: of.value,
            radix: of.radix,
        };
        let query = async |client: &Client| Ok(client.digits().count_digits(request).await?);
        let reply = self.target.query(query).await?.into_inner();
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
