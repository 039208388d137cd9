//! Starts the real binary and talks to it over real sockets.
#![allow(
    dead_code,
    unused_imports,
    reason = "each test binary uses its own part"
)]

mod http;
mod process;
mod scratch;
mod server;
mod tokens;

use std::cell::RefCell;
use std::fmt::Debug;
use std::time::Duration;

use ludolph_proto::v1::JobSpec;
use sha2::{Digest, Sha256};
use tonic::{Status, Streaming};
use tonic_types::StatusExt;

pub use self::http::{Call, Reply};
pub use self::process::{Process, Run, command, ludolph, run, tool, wrapped};
pub use self::scratch::Scratch;
pub use self::server::{Builder, Jobs, Server};
pub use self::tokens::{long_token, long_tokens};

/// How long a test waits for anything. Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// See `Builder::stalling`.
pub const STALLED: u64 = 77_777;

pub const PI_50: &str = "3.14159265358979323846264338327950288419716939937510";
/// The published digests of "3." and that many decimals.
pub const SHA256_1E6: &str = "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839";
pub const SHA256_1E7: &str = "46059c61a4de67d6c916fa958168789da324a03ee8a85c30e9ca292c3712eb25";

pub fn spec(digits: u64) -> JobSpec {
    JobSpec {
        digits,
        ..Default::default()
    }
}

/// The reason in a refusal's `google.rpc.ErrorInfo`.
pub fn reason(status: &Status) -> String {
    let info = status.get_details_error_info();
    info.unwrap_or_else(|| panic!("no ErrorInfo in {status:?}"))
        .reason
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

tokio::task_local! {
    /// The latest observation of the wait that is under way.
    static LAST_SEEN: RefCell<String>;
}

/// Notes an observation, for the message of a wait that gives up. Every helper that reads a job, a
/// reply, a log or the database calls this.
pub fn seen<T: Debug>(observation: T) -> T {
    let _ = LAST_SEEN.try_with(|last| last.replace(format!("{observation:?}")));
    observation
}

/// Polls until `probe` gives something.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let poll = async {
        loop {
            if let Some(found) = probe().await {
                return found;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    patiently(what, poll).await
}

/// Awaits `future`, and fails the test rather than hang.
pub async fn patiently<T>(what: &str, future: impl Future<Output = T>) -> T {
    let wait = async {
        let outcome = tokio::time::timeout(PATIENCE, future).await;
        outcome.unwrap_or_else(|_| {
            panic!(
                "gave up waiting for {what}; last saw {}",
                LAST_SEEN.with(RefCell::take)
            )
        })
    };
    // A wait inside another reports to the outer one, which gives up first.
    match LAST_SEEN.try_with(|_| ()) {
        Ok(()) => wait.await,
        Err(_) => LAST_SEEN.scope(RefCell::new("nothing".into()), wait).await,
    }
}

/// A stream's next message, if it has not ended.
pub async fn receive<T>(stream: &mut Streaming<T>) -> Result<Option<T>, Status> {
    patiently("a message", stream.message()).await
}
