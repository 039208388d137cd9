//! The flags that bound the cache.

use std::time::Duration;

use bytesize::ByteSize;
use ludolph_engine::canonical_value;

use crate::cache::EvictionPolicy;

const NONE: &str = "none";

#[derive(clap::Args)]
pub struct CacheFlags {
    /// Drop the least recently read values when the cache is larger, such as 20GB [default: drop none]
    #[arg(long, env = "LUDOLPH_CACHE_LIMIT", value_name = "SIZE", value_parser = parse_limit)]
    cache_limit: Option<u64>,
    /// Never drop this value, in any radix; repeat it, or separate with semicolons. Pi is kept too, unless one of them is `none`
    #[arg(long, env = "LUDOLPH_KEEP_VALUE", value_name = "VALUE", value_delimiter = ';', value_parser = parse_value)]
    keep_value: Vec<String>,
    /// Drop no value until this long after a job for it has succeeded
    #[arg(long, env = "LUDOLPH_CACHE_GRACE", value_name = "TIME", default_value = "60s", value_parser = humantime::parse_duration)]
    cache_grace: Duration,
}

impl CacheFlags {
    pub fn policy(mut self) -> EvictionPolicy {
        if !self.keep_value.iter().any(|value| value == NONE) {
            self.keep_value.push("pi".into());
        }
        self.keep_value.retain(|value| value != NONE);
        EvictionPolicy {
            limit: self.cache_limit,
            keep: self.keep_value,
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

fn parse_value(text: &str) -> Result<String, String> {
    if text.trim().eq_ignore_ascii_case(NONE) {
        return Ok(NONE.into());
    }
    canonical_value(text).map_err(|refusal| refusal.message)
}
