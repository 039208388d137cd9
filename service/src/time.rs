//! Times and durations as the contract's messages hold them.

use std::time::{Duration, SystemTime};

use chrono::{DateTime, Utc};
use pbjson_types::Timestamp;

/// The range of a `google.protobuf.Duration`: ten thousand years.
const MAX_DURATION: Duration = Duration::from_secs(315_576_000_000);

/// The present, by this machine's clock. Only leases need the database's.
pub fn now() -> Timestamp {
    DateTime::<Utc>::from(SystemTime::now()).into()
}

/// A missing or malformed timestamp counts as the present.
pub fn system_time(stamp: Option<Timestamp>) -> SystemTime {
    let time = stamp.and_then(|stamp| DateTime::<Utc>::try_from(stamp).ok());
    time.map_or_else(SystemTime::now, Into::into)
}

/// The time since a timestamp, or zero if it lies ahead.
pub fn elapsed(since: Option<Timestamp>) -> Duration {
    system_time(since).elapsed().unwrap_or_default()
}

/// Returns `None` for a duration that is negative or malformed.
pub fn duration(message: pbjson_types::Duration) -> Option<Duration> {
    let duration = Duration::try_from(message).ok()?;
    (message.nanos < 1_000_000_000 && duration <= MAX_DURATION).then_some(duration)
}

pub fn duration_message(duration: Duration) -> Option<pbjson_types::Duration> {
    Some(duration.min(MAX_DURATION).into())
}
