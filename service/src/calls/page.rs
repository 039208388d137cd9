//! Page sizes and page tokens.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ludolph_engine::quote;
use prost::Message;

use crate::error::{Error, Reason, Result};

pub const MAX_SIZE: usize = 1000;
/// Half of what a gRPC client accepts by default.
const MAX_BYTES: usize = 2 << 20;

/// A size over the limit is lowered to it.
pub fn size(asked: i32, default: usize) -> Result<usize> {
    match usize::try_from(asked) {
        Ok(0) => Ok(default),
        Ok(size) => Ok(size.min(MAX_SIZE)),
        Err(_) => Err(Error::new(
            Reason::InvalidPageSize,
            format!("page_size is {asked}, but must be from 1 to {MAX_SIZE}, or 0 for {default}"),
        )
        .with("limit", MAX_SIZE as u64)),
    }
}

/// Cuts `items` down to a page, by count and by bytes. If any were cut, returns the last that stays.
pub fn cut<T, M: Message>(items: &mut Vec<T>, size: usize, message: fn(&T) -> &M) -> Option<&T> {
    let mut bytes = 0;
    let fits = |item: &&T| {
        bytes += message(item).encoded_len();
        bytes <= MAX_BYTES
    };
    let kept = items.iter().take(size).take_while(fits).count().max(1);
    let more = kept < items.len();
    items.truncate(kept);
    items.last().filter(|_| more)
}

/// A token for a cursor in the listing that `scope` names. It is checksummed, so that one that was
/// cut short or comes from another listing is refused, and does not silently skip items.
pub fn token(scope: &str, cursor: &str) -> String {
    let checksum = crc32fast::hash(format!("{scope}\n{cursor}").as_bytes());
    URL_SAFE_NO_PAD.encode([&checksum.to_be_bytes(), cursor.as_bytes()].concat())
}

/// The cursor that a token stands for, or none for an empty token.
pub fn cursor<T>(scope: &str, text: &str, parse: fn(&str) -> Option<T>) -> Result<Option<T>> {
    if text.is_empty() {
        return Ok(None);
    }
    let bytes = URL_SAFE_NO_PAD.decode(text).unwrap_or_default();
    let cursor = bytes
        .get(4..)
        .and_then(|cursor| str::from_utf8(cursor).ok());
    let cursor = cursor
        .filter(|cursor| !cursor.contains('\0') && token(scope, cursor) == text)
        .and_then(parse);
    let refusal = || {
        format!(
            "the page token {} is not a next_page_token of this listing",
            quote(text)
        )
    };
    cursor
        .map(Some)
        .ok_or_else(|| Error::new(Reason::InvalidPageToken, refusal()))
}
