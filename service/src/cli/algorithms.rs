//! `ludolph algorithms`.

use ludolph_proto::v1::{Algorithm, ListAlgorithmsRequest};

use super::client::{Client, Target};
use super::print::Align::{Left, Right};
use super::print::{columns, grouped, say, say_json, table};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let list = async |client: &Client| {
            Ok(client
                .jobs()
                .list_algorithms(ListAlgorithmsRequest {})
                .await?)
        };
        let list = self.target.ask(list).await?.into_inner();
        if self.json {
            return say_json(&list);
        }
        let rows = list.algorithms.iter().flat_map(|algorithm| {
            algorithm.values.iter().map(|support| {
                let name =
                    algorithm.name.clone() + if support.is_default { " (default)" } else { "" };
                [
                    name,
                    support.value.clone(),
                    support.convergence.clone(),
                    grouped(support.max_digits),
                ]
            })
        });
        let headings = [
            ("ALGORITHM", Left),
            ("VALUE", Left),
            ("CONVERGENCE", Left),
            ("MOST DIGITS", Right),
        ];
        let descriptions = columns([Left, Left], list.algorithms.iter().map(describe));
        Ok(say!("{}\n\n{descriptions}", table(headings, rows))?)
    }
}

fn describe(algorithm: &Algorithm) -> [String; 2] {
    let mut text = algorithm.description.trim_end_matches('.').to_owned() + ".";
    if !algorithm.aliases.is_empty() {
        text += &format!(" Also called {}.", algorithm.aliases.join(", "));
    }
    if !algorithm.example.is_empty() {
        text += &format!(" For example: {}", algorithm.example);
    }
    [algorithm.name.clone(), text]
}
