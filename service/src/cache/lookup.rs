//! Asks the database for a prefix as it is now, once for all the calls that want it at the time.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::oneshot;

use crate::store::{CacheKey, Error, Prefix, Result, Store};

type LookupResult = Result<Option<Arc<Prefix>>>;
type Calls = Vec<oneshot::Sender<LookupResult>>;

/// A value has an entry while a task is querying it. The entry holds the calls that wait for the next query.
#[derive(Clone, Default)]
pub struct Lookups(Arc<Mutex<HashMap<Arc<CacheKey>, Calls>>>);

impl Lookups {
    /// The answer is from a query that began after this call did. One that is already under way
    /// might have missed a deletion that the caller knows of.
    pub async fn prefix(&self, store: &Store, key: &Arc<CacheKey>) -> LookupResult {
        let (sender, answer) = oneshot::channel();
        match self.0.lock().entry(key.clone()) {
            Entry::Occupied(waiting) => waiting.into_mut().push(sender),
            Entry::Vacant(slot) => {
                slot.insert(vec![sender]);
                tokio::spawn(self.clone().serve(store.clone(), key.clone()));
            }
        }
        let stopped = |_| Err(Error::Unavailable("the process is ending".into()));
        answer.await.unwrap_or_else(stopped)
    }

    async fn serve(self, store: Store, key: Arc<CacheKey>) {
        while let Some(mut calls) = self.take_waiting(&key) {
            let answer = store.read().prefix(&key).await;
            if answer.is_err() {
                // Calls that came meanwhile get the error too, so that they do not wait for a second time-out.
                calls.append(self.0.lock().entry(key.clone()).or_default());
            }
            let answer = answer.map(|prefix| prefix.map(Arc::new));
            for call in calls {
                let _ = call.send(answer.clone());
            }
        }
    }

    fn take_waiting(&self, key: &CacheKey) -> Option<Calls> {
        let mut all = self.0.lock();
        let calls = std::mem::take(all.get_mut(key)?);
        if calls.is_empty() {
            all.remove(key);
            return None;
        }
        Some(calls)
    }
}
