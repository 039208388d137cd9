//! ListAlgorithms.

use std::convert::Infallible;
use std::sync::LazyLock;

use ludolph_engine::{AlgorithmInfo, Budget, catalogue};
use ludolph_proto::v1::{Algorithm, ListAlgorithmsRequest, ListAlgorithmsResponse, ValueSupport};
use quick_cache::sync::Cache;

use super::Queue;
use crate::error::Result;
use crate::tasks::off_thread;

impl Queue {
    pub async fn list_algorithms(
        &self,
        _: ListAlgorithmsRequest,
    ) -> Result<ListAlgorithmsResponse> {
        let budgets = self.planner.budgets().await?;
        let algorithms =
            off_thread(move || budgets.into_iter().map(kept_catalogue).reduce(widest)).await;
        Ok(ListAlgorithmsResponse {
            algorithms: algorithms.into_iter().flatten().map(message).collect(),
        })
    }
}

/// Making a catalogue plans a hundred values, so the latest few are kept.
fn kept_catalogue(budget: Budget) -> Vec<AlgorithmInfo> {
    static KEPT: LazyLock<Cache<Budget, Vec<AlgorithmInfo>>> = LazyLock::new(|| Cache::new(64));
    let Ok(kept) = KEPT.get_or_insert_with(&budget, || Ok::<_, Infallible>(catalogue(budget)));
    kept
}

/// The catalogue with the higher of each pair of limits.
fn widest(mut ours: Vec<AlgorithmInfo>, theirs: Vec<AlgorithmInfo>) -> Vec<AlgorithmInfo> {
    let theirs = theirs.into_iter().flat_map(|algorithm| algorithm.values);
    for (ours, theirs) in ours
        .iter_mut()
        .flat_map(|algorithm| &mut algorithm.values)
        .zip(theirs)
    {
        ours.max_digits = ours.max_digits.max(theirs.max_digits);
    }
    ours
}

fn message(algorithm: AlgorithmInfo) -> Algorithm {
    let values = algorithm.values.into_iter().map(|support| ValueSupport {
        value: support.value.into(),
        convergence: support.convergence.into(),
        max_digits: support.max_digits,
        is_default: support.is_default,
    });
    Algorithm {
        name: algorithm.name.into(),
        aliases: algorithm
            .aliases
            .iter()
            .map(|&alias| alias.into())
            .collect(),
        description: algorithm.description.into(),
        values: values.collect(),
        example: algorithm.example.into(),
    }
}
