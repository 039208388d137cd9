//! Plans values: off the async threads, a few at a time, and in turn among clients.
//!
//! Planning one value takes up to a second, so it is never awaited inside a transaction.

use ludolph_engine::Budget;
use ludolph_proto::v1::JobSpec;

use super::spec::{self, Spec};
use crate::cache::off_thread;
use crate::calls::FairLimit;
use crate::store::Result;

pub struct Planner(FairLimit);

impl Planner {
    pub fn new(at_once: usize) -> Self {
        Self(FairLimit::new(1, at_once))
    }

    /// The outer error says that the account's turn did not come, and the inner one that the spec is refused.
    pub async fn parse(&self, account: &str, spec: JobSpec) -> Result<crate::error::Result<Spec>> {
        match spec::is_plain(&spec) {
            true => Ok(Spec::parse(&spec)),
            false => self.run(account, move || Spec::parse(&spec)).await,
        }
    }

    /// Refuses a job that does not fit the budget. The errors are as in [`Self::parse`].
    pub async fn admit(
        &self,
        account: &str,
        spec: &Spec,
        budget: Budget,
    ) -> Result<crate::error::Result<()>> {
        if spec.work.fits(budget) {
            return Ok(Ok(()));
        }
        let work = spec.work.clone();
        self.run(account, move || work.admit(budget)).await
    }

    /// The turn lasts until the work is done, even if its caller has left.
    async fn run<T: Send + 'static>(
        &self,
        account: &str,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        let permit = self.0.take(account, 1).await?;
        let work = move || {
            let _permit = permit;
            work()
        };
        Ok(off_thread(work).await)
    }
}
