//! The process's background tasks, and the shutdown that ends them and all calls.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use futures::TryStreamExt;
use futures::stream::BoxStream;
use parking_lot::Mutex;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::error::{Error, Result};
use crate::store;

/// The pause before the database is tried again.
pub const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// An outage makes every task fail again and again, so at most one warning is logged in this time.
const WARNING_GAP: Duration = Duration::from_secs(10);

#[derive(Clone, Default)]
pub struct Shutdown {
    pub token: CancellationToken,
    cause: Arc<OnceLock<Error>>,
}

impl Shutdown {
    /// Calls and streams end with the first cause that is given.
    pub fn begin(&self, cause: Error) {
        self.cause.get_or_init(|| cause);
        self.token.cancel();
    }

    pub fn cause(&self) -> Option<Error> {
        self.cause.get().cloned()
    }

    /// Runs a call, and fails it if the shutdown begins first.
    pub async fn guard<T>(&self, call: impl Future<Output = Result<T>>) -> Result<T> {
        let outcome = self.token.run_until_cancelled(call).await;
        outcome.unwrap_or_else(|| Err(self.cause().unwrap_or_else(Error::shutting_down)))
    }

    /// Does the same for a stream, which also ends after an error of its own.
    pub fn guard_stream<T: Send + 'static>(
        &self,
        stream: impl futures::Stream<Item = Result<T>> + Send + 'static,
    ) -> BoxStream<'static, Result<T>> {
        let shutdown = self.clone();
        Box::pin(async_stream::try_stream! {
            let mut stream = std::pin::pin!(stream);
            while let Some(item) = shutdown.guard(stream.try_next()).await? {
                yield item;
            }
        })
    }
}

/// What a database error that will not pass by itself does to a background task.
#[derive(Clone, Copy, PartialEq)]
pub enum OnLastingError {
    /// The task tries again, until someone frees space or repairs the database.
    Retry,
    /// The process stops, and reports the error.
    Stop,
}

#[derive(Clone)]
pub struct Tasks {
    pub shutdown: Shutdown,
    tracker: TaskTracker,
    on_lasting_error: OnLastingError,
    last_warning: Arc<Mutex<Option<Instant>>>,
}

impl Tasks {
    pub fn new(on_lasting_error: OnLastingError) -> Self {
        Self {
            shutdown: Shutdown::default(),
            tracker: TaskTracker::new(),
            on_lasting_error,
            last_warning: Arc::default(),
        }
    }

    /// Runs a task, which is dropped at the shutdown.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let token = self.shutdown.token.clone();
        self.tracker.spawn(token.run_until_cancelled_owned(task));
    }

    /// Runs a task that watches for the shutdown itself, because it has to clean up.
    pub fn spawn_graceful(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.tracker.spawn(task);
    }

    /// Runs a step after each `pause`. `purpose` completes "could not …" in the log.
    pub fn every<F: Future<Output = store::Result<()>> + Send>(
        &self,
        pause: Duration,
        purpose: &'static str,
        mut step: impl FnMut() -> F + Send + 'static,
    ) {
        let tasks = self.clone();
        self.spawn(async move {
            loop {
                sleep(pause).await;
                if let Err(error) = step().await {
                    tasks.report(purpose, &error);
                }
            }
        });
    }

    /// Repeats a step until it succeeds.
    pub async fn retry<T, F: Future<Output = store::Result<T>>>(
        &self,
        purpose: &str,
        step: impl Fn() -> F,
    ) -> T {
        loop {
            match step().await {
                Ok(output) => return output,
                Err(error) => self.report(purpose, &error),
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    /// Handles the failure of a step that will be tried again.
    pub fn report(&self, purpose: &str, error: &store::Error) {
        if self.on_lasting_error == OnLastingError::Stop && !error.is_transient() {
            self.shutdown.begin(error.clone().into());
        }
        let mut last = self.last_warning.lock();
        if last.is_none_or(|time| time.elapsed() > WARNING_GAP) {
            *last = Some(Instant::now());
            tracing::warn!(%error, "could not {purpose}; will try again");
        }
    }

    /// Begins the shutdown, and waits for all tasks to end.
    pub async fn stop(&self) {
        self.shutdown.begin(Error::shutting_down());
        self.tracker.close();
        self.tracker.wait().await;
    }
}

/// Runs a millisecond or more of pure work, away from the threads that answer calls.
pub async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let outcome = tokio::task::spawn_blocking(work).await;
    match outcome.map_err(|error| error.try_into_panic()) {
        Ok(output) => output,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is ending, and this task with it.
        Err(Err(_)) => std::future::pending().await,
    }
}
