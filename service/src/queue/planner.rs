//! Plans values, and finds a worker's budget that a job fits.
//!
//! Planning one value takes up to a second. So it runs off the async threads, a few at a time and in
//! turn among clients, and is never awaited inside a transaction.

use ludolph_engine::Budget;
use ludolph_proto::v1::JobSpec;

use super::spec::{self, Spec};
use crate::calls::FairLimit;
use crate::error;
use crate::store::{Result, Store};
use crate::tasks::off_thread;

/// Where a job that is submitted here may run.
pub struct Capacity {
    pub own: Budget,
    /// Without workers, this process's own budget counts only while no other node has any.
    pub has_workers: bool,
    pub counts_other_nodes: bool,
}

pub struct Planner {
    store: Store,
    capacity: Capacity,
    turns: FairLimit,
}

impl Planner {
    pub fn new(store: Store, capacity: Capacity, at_once: usize) -> Self {
        Self {
            store,
            capacity,
            turns: FairLimit::new(1, at_once),
        }
    }

    /// The outer error says that the account's turn did not come, and the inner one that the spec is refused.
    pub async fn parse(&self, account: &str, spec: JobSpec) -> Result<error::Result<Spec>> {
        match spec::is_plain(&spec) {
            true => Ok(Spec::parse(&spec)),
            false => self.run(account, move || Spec::parse(&spec)).await,
        }
    }

    /// The budget of a worker that can run the job. The errors are as in [`Self::parse`].
    pub async fn admit(&self, account: &str, spec: &Spec) -> Result<error::Result<Budget>> {
        if self.capacity.has_workers && spec.work.fits(self.own_budget()) {
            return Ok(Ok(self.own_budget()));
        }
        let budgets = self.budgets().await?;
        if let Some(budget) = budgets.iter().find(|budget| spec.work.fits(**budget)) {
            return Ok(Ok(*budget));
        }
        let (work, largest) = (spec.work.clone(), budgets[0]);
        self.run(account, move || work.admit(largest).map(|()| largest))
            .await
    }

    pub fn own_budget(&self) -> Budget {
        self.capacity.own
    }

    /// The distinct budgets that a job may run in, the largest first. There is at least one.
    pub async fn budgets(&self) -> Result<Vec<Budget>> {
        let mut budgets = match self.capacity.counts_other_nodes {
            true => self.store.read().worker_budgets().await?,
            false => Vec::new(),
        };
        if budgets.is_empty() || self.capacity.has_workers {
            budgets.push(self.own_budget());
        }
        budgets.sort_by_key(|budget| {
            std::cmp::Reverse((budget.reach(), budget.memory_bytes, budget.threads))
        });
        budgets.dedup();
        Ok(budgets)
    }

    /// The turn lasts until the work is done, even if its caller has left.
    async fn run<T: Send + 'static>(
        &self,
        account: &str,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        let permit = self.turns.take(account, 1).await?;
        let work = move || {
            let _permit = permit;
            work()
        };
        Ok(off_thread(work).await)
    }
}
