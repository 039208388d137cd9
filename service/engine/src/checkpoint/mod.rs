//! Finished work as parts, which a caller may store and give to a later run.
//!
//! A piece of work has a [`CallPath`] in its computation. When it ends, its result goes on the [`MemoTable`]
//! as a small `record`, which names its long numbers but does not own them. Only while a checkpoint
//! is asked for does the shelf hold on to those, and even then it copies none.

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
