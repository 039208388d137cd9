//! What every call shares: its refusals, its pages, its limits, and its end when the service stops.

mod caller;
mod fair;
mod memory;
pub mod page;

use std::sync::{Arc, OnceLock};

use futures::TryStreamExt;
use tokio_util::sync::CancellationToken;

pub use self::caller::{Caller, Quota, Right};
pub use self::fair::{FairLimit, FairPermit};
pub use self::memory::MemoryPlan;
use crate::error::{Error, Result};

pub type Stream<T> = futures::stream::BoxStream<'static, Result<T>>;

#[derive(Clone, Default)]
pub struct Stop {
    pub token: CancellationToken,
    cause: Arc<OnceLock<Error>>,
}

impl Stop {
    /// The first cause is what calls and streams end with.
    pub fn with(&self, cause: Error) {
        self.cause.get_or_init(|| cause);
        self.token.cancel();
    }

    pub fn cause(&self) -> Option<Error> {
        self.cause.get().cloned()
    }

    pub async fn or<T>(&self, call: impl Future<Output = Result<T>>) -> Result<T> {
        let outcome = self.token.run_until_cancelled(call).await;
        outcome.unwrap_or_else(|| Err(self.cause().unwrap_or_else(Error::shutting_down)))
    }

    /// Ends a stream with an error when the service stops, and after an error of its own.
    pub fn stream<T: Send + 'static>(
        &self,
        stream: impl futures::Stream<Item = Result<T>> + Send + 'static,
    ) -> Stream<T> {
        let stop = self.clone();
        Box::pin(async_stream::try_stream! {
            let mut stream = std::pin::pin!(stream);
            while let Some(item) = stop.or(stream.try_next()).await? {
                yield item;
            }
        })
    }
}
