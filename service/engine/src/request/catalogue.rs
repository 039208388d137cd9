//! The algorithms on offer, with their limits.

use super::task::{Request, Task};
use super::value::Value;
use crate::algorithm_table::{Algorithm, Computes};
use crate::driver::Budget;
use crate::function_table::FUNCTIONS;

#[derive(Clone, Debug)]
pub struct AlgorithmInfo {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub description: &'static str,
    /// How to write it with arguments. Empty if it takes none.
    pub example: &'static str,
    pub values: Vec<ValueSupport>,
}

#[derive(Clone, Debug)]
pub struct ValueSupport {
    pub value: &'static str,
    pub convergence: &'static str,
    /// The largest decimal job that the budget admits, for ordinary arguments.
    pub max_digits: u64,
    pub is_default: bool,
}

/// The catalogue's name for each kind of value, and a value of that kind: first every function with
/// ordinary arguments, and then those arguments that have algorithms of their own.
pub(crate) fn samples() -> impl Iterator<Item = (&'static str, &'static str)> {
    let ordinary = FUNCTIONS.iter().map(|it| (it.usage, it.samples[0]));
    let special = FUNCTIONS.iter().flat_map(|it| &it.samples[1..]);
    ordinary.chain(special.map(|&value| (value, value)))
}

/// Every algorithm, with its limits under `budget`.
pub fn catalogue(budget: Budget) -> Vec<AlgorithmInfo> {
    let offered = |value| {
        Value::parse(value)
            .map(|value| value.algorithms())
            .unwrap_or_default()
    };
    let samples = Vec::from_iter(samples().map(|(usage, value)| (usage, value, offered(value))));
    let describe = |&algorithm: &Algorithm| {
        let (name, row) = (algorithm.name(), algorithm.row());
        let example = match row.computes {
            Computes::PiWith(_, example) => example,
            Computes::Pi(_) | Computes::Functions => "",
        };
        let support = |&(usage, value, ref offered): &(_, _, Vec<&str>)| {
            offered.contains(&name).then_some(())?;
            let task = |algorithm| {
                Task::new(&Request {
                    value,
                    algorithm,
                    digits: 1,
                    ..Request::default()
                })
            };
            let task = match example {
                "" => task(name),
                _ => task(name).or_else(|_| task(example)),
            };
            task.ok().map(|task| ValueSupport {
                value: usage,
                convergence: row.convergence,
                max_digits: task.max_digits(budget),
                is_default: task.value().default_algorithm() == algorithm,
            })
        };
        AlgorithmInfo {
            name,
            aliases: &row.names[1..],
            description: row.description,
            example,
            values: samples.iter().filter_map(support).collect(),
        }
    };
    Algorithm::ALL.iter().map(describe).collect()
}
