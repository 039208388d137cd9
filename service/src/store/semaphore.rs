//! A line in which callers wait their turn for something scarce.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, timeout_at};

use super::error::{Error, Result};

/// A line that has not moved for this long is stuck.
const STUCK: Duration = Duration::from_secs(5);
/// No one waits longer, even in a line that moves.
pub const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub type Permit = OwnedSemaphorePermit;

/// First come, first served.
pub struct Semaphore {
    permits: Arc<tokio::sync::Semaphore>,
    last_progress: Mutex<Instant>,
    /// What it means if this line is stuck.
    stuck: Error,
}

impl Semaphore {
    /// A line that only the database can hold up.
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
        let came = Instant::now();
        let mut turn = std::pin::pin!(self.permits.clone().acquire_many_owned(permits));
        let mut since = came;
        loop {
            if let Ok(permit) = timeout_at(since + STUCK, &mut turn).await {
                return permit.map_err(|_| Error::closed());
            }
            let last_progress = *self
                .last_progress
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            if last_progress <= since {
                return Err(self.stuck.clone());
            } else if came.elapsed() > LONGEST_WAIT {
                return Err(Error::Overloaded);
            }
            since = last_progress;
        }
    }

    pub fn try_acquire(&self) -> Option<Permit> {
        self.permits.clone().try_acquire_owned().ok()
    }

    /// Notes that someone has been served. A permit that is given up in failure is no such sign.
    pub fn note_progress(&self) {
        *self
            .last_progress
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }

    pub fn close(&self) {
        self.permits.close();
    }
}
