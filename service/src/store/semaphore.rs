//! A first-come, first-served semaphore whose waiters give up once it has stopped making progress.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, timeout_at};

use super::error::{Error, Result};

/// A semaphore that has served no one for this long is stuck.
const STUCK: Duration = Duration::from_secs(5);
/// No one waits longer, even while others are being served.
pub const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub type Permit = OwnedSemaphorePermit;

pub struct Semaphore {
    permits: Arc<tokio::sync::Semaphore>,
    last_progress: Mutex<Instant>,
    /// The error for waiters if it is stuck.
    stuck: Error,
}

impl Semaphore {
    /// For permits that only a slow database can keep from being returned.
    pub fn for_database(permits: usize) -> Self {
        let cause = format!("it has finished nothing in {} seconds", STUCK.as_secs());
        Self::new(permits, Error::Unavailable(cause))
    }

    pub fn new(permits: usize, stuck: Error) -> Self {
        Self {
            permits: Arc::new(tokio::sync::Semaphore::new(permits)),
            last_progress: Mutex::new(Instant::now()),
            stuck,
        }
    }

    pub async fn acquire(&self, permits: u32) -> Result<Permit> {
        let arrived = Instant::now();
        let mut acquire = std::pin::pin!(self.permits.clone().acquire_many_owned(permits));
        let mut since = arrived;
        loop {
            if let Ok(permit) = timeout_at(since + STUCK, &mut acquire).await {
                return permit.map_err(|_| Error::closed());
            }
            let last_progress = *self.last_progress.lock();
            if last_progress <= since {
                return Err(self.stuck.clone());
            } else if arrived.elapsed() > LONGEST_WAIT {
                return Err(Error::Overloaded);
            }
            since = last_progress;
        }
    }

    pub fn try_acquire(&self) -> Option<Permit> {
        self.permits.clone().try_acquire_owned().ok()
    }

    /// Notes that someone has been served. A permit that is returned after a failure does not show that.
    pub fn note_progress(&self) {
        *self.last_progress.lock() = Instant::now();
    }

    pub fn close(&self) {
        self.permits.close();
    }
}
