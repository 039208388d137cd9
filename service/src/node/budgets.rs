//! The memory and threads that a job may count on, here or on another node.

use ludolph_engine::Budget;

use super::{Node, Spec};
use crate::store::Result;

impl Node {
    pub fn budget(&self) -> Budget {
        Budget {
            memory_bytes: self.config.memory.jobs,
            threads: self.config.threads,
        }
    }

    /// The distinct budgets that a job submitted here may run in, the largest memory first. There is at least one.
    pub async fn budgets(&self) -> Result<Vec<Budget>> {
        let mut budgets = if self.owner().is_some() {
            Vec::new()
        } else {
            self.store.read().worker_budgets().await?
        };
        if budgets.is_empty() || self.config.workers > 0 {
            budgets.push(self.budget());
        }
        budgets.sort_by_key(|budget| std::cmp::Reverse((budget.memory_bytes, budget.threads)));
        budgets.dedup_by_key(|budget| (budget.memory_bytes, budget.threads));
        Ok(budgets)
    }

    /// The budget of a worker that can run the job, or the largest if none can.
    pub async fn best_budget(&self, spec: &Spec) -> Result<Budget> {
        if self.config.workers > 0 && spec.work.fits(self.budget()) {
            return Ok(self.budget());
        }
        let budgets = self.budgets().await?;
        let mut able = budgets.iter().filter(|budget| spec.work.fits(**budget));
        Ok(*able.next().unwrap_or(&budgets[0]))
    }
}
