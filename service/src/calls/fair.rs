//! A limit that callers share, so that no one of them can shut out the rest.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::store::{Error, Line, Place, Result};

/// Each account holds at most its share, and waits for the total only with that much. So an account
/// with many calls waits behind itself, and accounts take turns.
pub struct FairLimit {
    share: usize,
    total: Line,
    accounts: Mutex<HashMap<String, Weak<Line>>>,
}

/// Gives its units back when it is dropped.
pub struct Permit {
    _places: [Place; 2],
    _account: Arc<Line>,
}

impl FairLimit {
    pub fn new(share: usize, total: usize) -> Self {
        Self {
            share,
            total: Line::new(total, Error::Overloaded),
            accounts: Mutex::default(),
        }
    }

    /// Fails with `Overloaded` if the turn does not come.
    pub async fn take(&self, account: &str, units: u32) -> Result<Permit> {
        let account = self.account(account);
        let places = [account.take(units).await?, self.total.take(units).await?];
        account.moved();
        self.total.moved();
        Ok(Permit {
            _places: places,
            _account: account,
        })
    }

    /// One unit, if it is free now.
    pub fn try_take(&self, account: &str) -> Option<Permit> {
        let account = self.account(account);
        Some(Permit {
            _places: [account.try_take()?, self.total.try_take()?],
            _account: account,
        })
    }

    fn account(&self, name: &str) -> Arc<Line> {
        let mut accounts = self.accounts.lock().unwrap_or_else(PoisonError::into_inner);
        accounts
            .get(name)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| {
                accounts.retain(|_, line| line.strong_count() > 0);
                let line = Arc::new(Line::new(self.share, Error::Overloaded));
                accounts.insert(name.into(), Arc::downgrade(&line));
                line
            })
    }
}
