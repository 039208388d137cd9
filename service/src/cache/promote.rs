//! The step that makes staged chunks visible, all at once.

use super::Chunker;
use crate::store::{Prefix, Result, Tx};

#[derive(PartialEq)]
pub enum Promotion {
    Done,
    /// The database lacks some of the chunks, which must be staged again.
    ChunksLost,
    /// The prefix is no longer the one that the digits were compared with.
    PrefixChanged,
}

/// Makes `new` the prefix, if its result has all that `staged` has cut and the prefix is still `compared`.
pub async fn promote(
    tx: &mut Tx,
    new: &Prefix,
    staged: &Chunker,
    compared: Option<Prefix>,
) -> Result<Promotion> {
    if tx.count_chunks(new.result).await? != (staged.chunks, staged.checksums) {
        return Ok(Promotion::ChunksLost);
    }
    if tx.lock_prefix(&new.key).await? != compared {
        return Ok(Promotion::PrefixChanged);
    }
    if let Some(old) = compared {
        tx.delete_prefix(&old).await?;
    }
    tx.insert_prefix(new).await?;
    Ok(Promotion::Done)
}
