//! Waits for a server that went away to come back.

use std::cell::Cell;
use std::time::Duration;

use tokio::time::{Instant, sleep};
use tonic::{Code, Status};

use crate::cli::terminal::{note, printable};
use crate::error::Reason;

const MAX_OUTAGE: Duration = Duration::from_secs(300);

pub struct Retrier {
    state: Cell<ServerState>,
    /// What went away. A command without a server can lose only its database.
    peer: &'static str,
}

#[derive(Clone, Copy, Default)]
enum ServerState {
    /// The server has never answered. The address is probably wrong, so a failed call is not retried.
    #[default]
    Untried,
    Up,
    DownSince(Instant),
}

impl Retrier {
    pub fn new(is_local: bool) -> Self {
        Self {
            state: Cell::default(),
            peer: if is_local { "database" } else { "server" },
        }
    }

    /// Repeats `attempt`, which must be safe to repeat, while it fails with a transient status.
    pub async fn retry<T>(
        &self,
        mut attempt: impl AsyncFnMut() -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        loop {
            match attempt().await {
                Ok(output) => {
                    self.server_answered();
                    return Ok(output);
                }
                Err(error) => self.pause(error.downcast()?).await?,
            }
        }
    }

    /// Ends an outage. An attempt that reads a stream calls this once the stream is open.
    pub fn server_answered(&self) {
        self.state.set(ServerState::Up);
    }

    /// Returns when it is time to try again, or fails with `cause` if that is of no use.
    async fn pause(&self, cause: Status) -> anyhow::Result<()> {
        // tonic reports a broken connection under several codes, none with a reason.
        let is_transient = match cause.code() {
            Code::Unavailable => true,
            Code::Unknown | Code::Internal | Code::Cancelled => Reason::of(&cause).is_none(),
            _ => false,
        };
        let waited = match self.state.get() {
            ServerState::Up if is_transient => {
                let cause = printable(cause.message());
                note!("lost the {} ({cause}); trying again", self.peer);
                self.state.set(ServerState::DownSince(Instant::now()));
                Duration::ZERO
            }
            ServerState::DownSince(since) if is_transient => since.elapsed(),
            _ => return Err(cause.into()),
        };
        if waited > MAX_OUTAGE {
            let patience = humantime::format_duration(MAX_OUTAGE);
            return Err(anyhow::Error::from(cause)
                .context(format!("the {} did not come back in {patience}", self.peer)));
        }
        // The jitter keeps a restarted server's clients from all returning at once.
        let pause = (waited / 2).clamp(Duration::from_millis(200), Duration::from_secs(2));
        sleep(pause.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
        Ok(())
    }
}
