//! What every call shares: its caller, its pages and its limits.

mod caller;
mod fair;
mod memory;
pub mod page;

pub use self::caller::{Caller, Quota, Right};
pub use self::fair::{FairLimit, FairPermit};
pub use self::memory::MemoryPlan;

pub type Stream<T> = futures::stream::BoxStream<'static, crate::error::Result<T>>;
