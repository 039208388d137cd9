//! The signals that stop a command in good order.

use std::{fs, io};

use anyhow::anyhow;
use futures::future::select_all;
use tokio::signal::unix::{SignalKind, signal};

/// Catches Ctrl-C and SIGTERM from now on, and completes at the first. With `or_hangup` it also catches
/// SIGHUP, unless the command was started with that ignored, as by `nohup`.
pub fn stop_signal(or_hangup: bool) -> io::Result<impl Future<Output = ()>> {
    let hangup = Some(SignalKind::hangup()).filter(|&kind| or_hangup && !is_ignored(kind));
    let kinds = [SignalKind::interrupt(), SignalKind::terminate()]
        .into_iter()
        .chain(hangup);
    let mut signals = kinds.map(signal).collect::<io::Result<Vec<_>>>()?;
    Ok(async move {
        select_all(signals.iter_mut().map(|signal| Box::pin(signal.recv()))).await;
    })
}

/// Returns true if it cannot tell, so that the signal is left as it is.
fn is_ignored(kind: SignalKind) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (kind.as_raw_value() - 1) & 1 == 1)
}

/// Drops the work at a stop signal, so that it removes its temporary files.
pub async fn interruptibly<T, E: Into<anyhow::Error>>(
    or_hangup: bool,
    work: impl Future<Output = Result<T, E>>,
) -> anyhow::Result<T> {
    let stop = stop_signal(or_hangup)?;
    tokio::select! {
        outcome = work => outcome.map_err(Into::into),
        () = stop => Err(anyhow!("interrupted")),
    }
}
