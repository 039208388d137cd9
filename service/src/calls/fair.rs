//! A limit that callers share, so that no one of them can shut out the rest.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::store::{Error, Permit, Result, Semaphore};

/// Each account holds at most its share, and waits for the total only with that much. So an account
/// with many calls waits behind itself, and accounts take turns.
pub struct FairLimit {
    share: usize,
    total: Semaphore,
    accounts: Mutex<HashMap<String, Weak<Semaphore>>>,
}

/// Gives its units back when it is dropped.
pub struct FairPermit {
    _permits: [Permit; 2],
    _account: Arc<Semaphore>,
}

impl FairLimit {
    pub fn new(share: usize, total: usize) -> Self {
        Self {
            share,
            total: Semaphore::new(total, Error::Overloaded),
            accounts: Mutex::default(),
        }
    }

    /// Fails with `Overloaded` if the turn does not come.
    pub async fn take(&self, account: &str, units: u32) -> Result<FairPermit> {
        let account = self.account(account);
        let permits = [
            account.acquire(units).await?,
            self.total.acquire(units).await?,
        ];
        account.note_progress();
        self.total.note_progress();
        Ok(FairPermit {
            _permits: permits,
            _account: account,
        })
    }

    /// One unit, if it is free now.
    pub fn try_take(&self, account: &str) -> Option<FairPermit> {
        let account = self.account(account);
        Some(FairPermit {
            _permits: [account.try_acquire()?, self.total.try_acquire()?],
            _account: account,
        })
    }

    fn account(&self, name: &str) -> Arc<Semaphore> {
        let mut accounts = self.accounts.lock();
        accounts
            .get(name)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| {
                accounts.retain(|_, semaphore| semaphore.strong_count() > 0);
                let semaphore = Arc::new(Semaphore::new(self.share, Error::Overloaded));
                accounts.insert(name.into(), Arc::downgrade(&semaphore));
                semaphore
            })
    }
}
