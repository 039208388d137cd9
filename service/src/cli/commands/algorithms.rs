//! `ludolph algorithms`.

use std::collections::BTreeMap;

use ludolph_proto::v1::{Algorithm, ListAlgorithmsRequest};

use crate::cli::client::{Client, Target};
use crate::cli::terminal::Column::{Left, Right, Wrap};
use crate::cli::terminal::{columns, grouped, say, say_json, screen, table};

#[derive(clap::Args)]
pub struct Args {
    /// Describe the algorithms of every value, with their limits, and not only those of pi
    #[arg(long)]
    all: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = ListAlgorithmsRequest {};
        let list = async |client: &Client| Ok(client.jobs().list_algorithms(request).await?);
        let list = self.target.query(list).await?.into_inner();
        if self.json {
            return say_json(&list);
        }
        if self.all {
            return Ok(say!("{}", details(&list.algorithms, |_| true))?);
        }
        Ok(say!(
            "{}\n\n{}\n\n{}",
            details(&list.algorithms, |value| value == "pi"),
            other_values(&list.algorithms),
            screen::wrap(FOOTER, screen::stdout())
        )?)
    }
}

const FOOTER: &str = "\
--value takes any expression in these, with + - * / ^ and brackets, such as 'exp(pi*sqrt(163))'.
Some arguments have more algorithms, or fewer. --all describes each one, with its limits.";

/// The limits and descriptions of the algorithms for the values that are `wanted`.
fn details(algorithms: &[Algorithm], wanted: fn(&str) -> bool) -> String {
    let (mut rows, mut descriptions) = (Vec::new(), Vec::new());
    for algorithm in algorithms {
        let before = rows.len();
        for support in algorithm.values.iter().filter(|it| wanted(&it.value)) {
            rows.push([
                algorithm.name.clone() + if support.is_default { " (default)" } else { "" },
                support.value.clone(),
                support.convergence.clone(),
                grouped(support.max_digits),
            ]);
        }
        if rows.len() > before {
            descriptions.push(describe(algorithm));
        }
    }
    let headings = [
        ("ALGORITHM", Wrap),
        ("VALUE", Wrap),
        ("CONVERGENCE", Wrap),
        ("MOST DIGITS", Right),
    ];
    let width = screen::stdout();
    let descriptions = columns(width, [Left, Wrap], descriptions);
    format!("{}\n\n{descriptions}", table(width, headings, rows))
}

/// The constants, and then the functions. Those with the same algorithms share a row.
fn other_values(algorithms: &[Algorithm]) -> String {
    const IN_A_ROW: usize = 6;
    let mut values = BTreeMap::<_, Vec<&str>>::new();
    for algorithm in algorithms {
        for support in algorithm.values.iter().filter(|it| it.value != "pi") {
            let arguments = support.value.split_once('(').unwrap_or_default().1;
            let is_function = arguments.starts_with(|c: char| c.is_alphabetic() || c == '[');
            let names = values.entry((is_function, &*support.value)).or_default();
            let place = if support.is_default { 0 } else { names.len() };
            names.insert(place, &algorithm.name);
        }
    }
    let mut rows: Vec<(Vec<&str>, _)> = Vec::new();
    for ((is_function, value), names) in values {
        let kind = (is_function, names);
        let mut open = rows.iter_mut().filter(|row| row.0.len() < IN_A_ROW);
        match open.find(|row| row.1 == kind) {
            Some((row, _)) => row.push(value),
            None => rows.push((vec![value], kind)),
        }
    }
    table(
        screen::stdout(),
        [
            ("OTHER VALUES", Wrap),
            ("ALGORITHMS, THE DEFAULT FIRST", Wrap),
        ],
        rows.iter()
            .map(|(values, (_, names))| [values.join(" "), names.join(", ")]),
    )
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
