//! The algorithms on offer, by name.

use super::names;
use super::refusal::Refusal;
use super::task::{Budget, Request, Task};
use crate::algorithms::{ALL, Algorithm};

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
    /// The largest decimal job that the budget admits.
    pub max_digits: u64,
    pub is_default: bool,
}

/// Every algorithm, with its limits under `budget`.
pub fn catalogue(budget: Budget) -> Vec<AlgorithmInfo> {
    let describe = |(i, algorithm): (usize, &&Algorithm)| {
        let task = Task::new(&Request {
            algorithm: algorithm.name,
            digits: 1,
            ..Request::default()
        });
        AlgorithmInfo {
            name: algorithm.name,
            aliases: algorithm.aliases,
            description: algorithm.description,
            example: "",
            values: vec![ValueSupport {
                value: "pi",
                convergence: algorithm.convergence,
                max_digits: task.map_or(0, |task| task.max_digits(budget)),
                is_default: i == 0,
            }],
        }
    };
    ALL.iter().enumerate().map(describe).collect()
}

/// The spelling under which jobs of this algorithm are stored.
pub fn canonical_algorithm(name: &str) -> Result<String, Refusal> {
    find(name).map(|algorithm| algorithm.name.to_owned())
}

/// Empty text means the default.
pub(crate) fn find(text: &str) -> Result<&'static Algorithm, Refusal> {
    let name = names::normalize("algorithm", text)?;
    let matches = |algorithm: &&Algorithm| {
        name.is_empty() || algorithm.name == name || algorithm.aliases.contains(&&*name)
    };
    ALL.iter().copied().find(matches).ok_or_else(|| {
        let known = ALL
            .iter()
            .flat_map(|algorithm| algorithm.aliases.iter().copied().chain([algorithm.name]));
        Refusal::new(
            "UNKNOWN_ALGORITHM",
            names::unknown("algorithm", text, known),
        )
    })
}
