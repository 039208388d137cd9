//! A line in which callers wait their turn for something scarce.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::error::{Error, Result};

/// A line that has not moved for this long is stuck.
const STUCK: Duration = Duration::from_secs(5);
/// No one waits longer, even in a line that moves.
pub const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub type Place = OwnedSemaphorePermit;

/// First come, first served.
pub struct Line {
    places: Arc<Semaphore>,
    moved: Mutex<Instant>,
    /// What it means if this line is stuck.
    stuck: Error,
}

impl Line {
    /// A line that only the database can hold up.
    pub fn for_database(places: usize) -> Self {
        let cause = format!("it has finished nothing in {} seconds", STUCK.as_secs());
        Self::new(places, Error::Unavailable(cause))
    }

    pub fn new(places: usize, stuck: Error) -> Self {
        Self {
            places: Arc::new(Semaphore::new(places)),
            moved: Mutex::new(Instant::now()),
            stuck,
        }
    }

    pub async fn take(&self, places: u32) -> Result<Place> {
        let came = Instant::now();
        let mut turn = std::pin::pin!(self.places.clone().acquire_many_owned(places));
        let mut since = came;
        loop {
            if let Ok(place) = timeout_at(since + STUCK, &mut turn).await {
                return place.map_err(|_| Error::closed());
            }
            let moved = *self.moved.lock().unwrap_or_else(PoisonError::into_inner);
            if moved <= since {
                return Err(self.stuck.clone());
            } else if came.elapsed() > LONGEST_WAIT {
                return Err(Error::Overloaded);
            }
            since = moved;
        }
    }

    pub fn try_take(&self) -> Option<Place> {
        self.places.clone().try_acquire_owned().ok()
    }

    /// Notes that someone has been served. A place that is given up in failure is no such sign.
    pub fn moved(&self) {
        *self.moved.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
    }

    pub fn close(&self) {
        self.places.close();
    }
}
