//! The flags that bound the cache.

use std::time::Duration;

use bytesize::ByteSize;
use ludolph_engine::{canonical_value, starts_with_name_of_part};

use crate::cache::EvictionPolicy;

const NONE: &str = "none";

#[derive(clap::Args)]
pub struct CacheFlags {
    /// Drop the least recently read values when the cache is larger, such as 20GB [default: drop none]
    #[arg(long, env = "LUDOLPH_CACHE_LIMIT", value_name = "SIZE", value_parser = parse_limit)]
    cache_limit: Option<u64>,
    /// Never drop this value, in any radix; repeat it, or separate with semicolons. Pi is kept too, unless one of them is `none`
    #[arg(long, env = "LUDOLPH_KEEP_VALUE", value_name = "VALUE", value_parser = parse_values)]
    keep_value: Vec<KeptValues>,
    /// Drop no value until this long after a job for it has succeeded
    #[arg(long, env = "LUDOLPH_CACHE_GRACE", value_name = "TIME", default_value = "60s", value_parser = humantime::parse_duration)]
    cache_grace: Duration,
}

impl CacheFlags {
    pub fn policy(self) -> EvictionPolicy {
        let mut keep = Vec::from_iter(self.keep_value.into_iter().flat_map(|values| values.0));
        if !keep.iter().any(|value| value == NONE) {
            keep.push("pi".into());
        }
        keep.retain(|value| value != NONE);
        EvictionPolicy {
            limit: self.cache_limit,
            keep,
            grace: self.cache_grace,
        }
    }
}

/// Refuses tiny sizes, because a forgotten unit, or a zero meant as "no limit", would empty the cache.
fn parse_limit(text: &str) -> Result<u64, &'static str> {
    match text.trim().parse() {
        Ok(ByteSize(bytes)) if bytes >= bytesize::KB => Ok(bytes),
        _ => Err("expected a size of 1kB or more, with its unit, such as 512MiB or 20GB"),
    }
}

/// The canonical spellings of one flag's values.
#[derive(Clone)]
struct KeptValues(Vec<String>);

/// Splits at each `;`, except after a piece that names a part of the next one.
fn parse_values(text: &str) -> Result<KeptValues, String> {
    let (mut values, mut parts) = (Vec::new(), String::new());
    for piece in text.split(';') {
        parts += piece;
        match starts_with_name_of_part(piece) {
            true => parts.push(';'),
            false => values.push(parse_value(&std::mem::take(&mut parts))?),
        }
    }
    if !parts.is_empty() {
        values.push(parse_value(&parts)?);
    }
    Ok(KeptValues(values))
}

fn parse_value(text: &str) -> Result<String, String> {
    if text.trim().eq_ignore_ascii_case(NONE) {
        return Ok(NONE.into());
    }
    canonical_value(text).map_err(|refusal| refusal.message)
}
