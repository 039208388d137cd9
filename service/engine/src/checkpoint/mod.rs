//! Finished work as parts, which a caller may store and give to a later run.
//!
//! A piece of work is identified by its [`CallPath`]. When it ends, its result goes into the
//! [`MemoTable`] as a small `record`, which refers to its long numbers without owning them. The
//! table keeps those alive only while a checkpoint is requested, and it never copies them.

mod call_path;
mod codec;
mod memo;
mod part;
mod record;

pub use self::call_path::{CallId, CallPath};
pub(crate) use self::codec::saved;
pub use self::codec::{Decoder, Encoder, Saved};
#[cfg(test)]
pub use self::memo::StepHook;
pub use self::memo::{MemoTable, ResultKind};
pub use self::part::{Checkpoint, Part, Unusable};
