//! The sessions of one node. A permit stands for a process on the server, and is not given to anyone
//! else while that process still works for us.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::watch;
use tokio::time::timeout;

use super::connect::Connector;
use super::session::Session;
use crate::store::error::{Error, Result};
use crate::store::query::{Query, Row, sql};
use crate::store::semaphore::{Permit, Semaphore};

/// The listener has one more session.
const READERS: usize = 3;
const WRITERS: usize = 4;
const MAX_IDLE: Duration = Duration::from_secs(60);
/// How often a server that takes no writes is left, to look for one that does; and how often we ask
/// after a commit that is overdue.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

pub struct SessionPool {
    connector: Connector,
    /// A session has been opened before.
    started: AtomicBool,
    /// Reads have permits of their own, so that events and reads do not queue behind a crowd of submits.
    readers: Semaphore,
    writers: Semaphore,
    state: Mutex<State>,
    /// See [`crate::store::Store::epoch`].
    pub epoch: watch::Sender<u64>,
    /// The server has said that its disk is full.
    pub full: AtomicBool,
}

#[derive(Default)]
struct State {
    /// The run of the server that this epoch is of. Sessions with any other are not used again.
    instance: String,
    /// Readers and writers keep separate sessions, so that each prepares fewer statements. The most recently used is the last.
    idle: [Vec<(Session, Instant)>; 2],
}

impl SessionPool {
    pub fn new(connector: Connector) -> Arc<Self> {
        Arc::new(Self {
            connector,
            started: AtomicBool::new(false),
            readers: Semaphore::for_database(READERS),
            writers: Semaphore::for_database(WRITERS),
            state: Mutex::default(),
            epoch: watch::Sender::new(0),
            full: AtomicBool::new(false),
        })
    }

    /// A session outside the pool.
    pub async fn connect(&self) -> Result<Session> {
        // The future is boxed, as in `PooledSession::run`. Its state would otherwise be part of nearly every future of the service.
        Box::pin(async {
            if self.started.load(Ordering::Relaxed) {
                // The settings have worked. So even a refused password is an outage, which ends
                // when someone puts the role or the password file right.
                let outage = |error: Error| Error::Unavailable(error.cause());
                return self.open_session().await.map_err(outage);
            }
            let mut session = self.open_session().await?;
            // The check takes a second session, which the first read can use. A server that has
            // room for only one is not refused for that.
            if let Ok(mut other) = self.open_session().await {
                session.check_pooler(&mut other).await?;
                self.keep(other, false);
            }
            self.started.store(true, Ordering::Relaxed);
            Ok(session)
        })
        .await
    }

    /// Starts a new epoch if the session has found another server, or one that has restarted.
    async fn open_session(&self) -> Result<Session> {
        let session = self.connector.connect().await?;
        let mut state = self.state();
        if state.instance != session.info.instance {
            state.instance.clone_from(&session.info.instance);
            state.idle = Default::default();
            self.epoch.send_modify(|epoch| *epoch += 1);
        }
        Ok(session)
    }

    pub async fn acquire(self: &Arc<Self>, writes: bool) -> Result<PooledSession> {
        let permit = self.semaphore(writes).acquire(1).await?;
        let idle = {
            let idle = &mut self.state().idle[usize::from(writes)];
            idle.retain(|(session, since)| {
                since.elapsed() < MAX_IDLE && !session.client.is_closed()
            });
            idle.pop()
        };
        let session = match idle {
            Some((session, _)) => session,
            None => self.connect().await?,
        };
        Ok(PooledSession {
            pool: self.clone(),
            held: Some((Box::new(session), permit)),
            writes,
            stage: TransactionState::Idle,
            broken: false,
        })
    }

    pub async fn fetch(self: &Arc<Self>, query: Query) -> Result<Vec<Row>> {
        self.acquire(false).await?.run(query).await
    }

    pub async fn close(&self) {
        self.readers.close();
        self.writers.close();
        *self.state() = State::default();
        self.connector.tasks.close();
        let _ = timeout(LOOK_AGAIN, self.connector.tasks.wait()).await;
    }

    fn semaphore(&self, writes: bool) -> &Semaphore {
        if writes { &self.writers } else { &self.readers }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    fn keep(&self, session: Session, writes: bool) {
        let mut state = self.state();
        if state.instance == session.info.instance {
            state.idle[usize::from(writes)].push((session, Instant::now()));
        }
    }

    /// Returns when the server is done with a session's commit, or that server is gone.
    ///
    /// A commit waits for a synchronous standby without limit, and its process stays even if we hang
    /// up. To cancel the wait would make it report a success that is not replicated.
    async fn wait_for_commit(self: &Arc<Self>, session: &Session) {
        let mut answered = std::pin::pin!(session.client.batch_execute(""));
        while timeout(LOOK_AGAIN, &mut answered).await.is_err() {
            let query = sql("
                SELECT 1 FROM pg_stat_activity WHERE pid = $1 AND (state = 'active' OR wait_event = 'SyncRep')");
            let busy = self.fetch(query.bind(session.info.pid)).await;
            if busy.is_ok_and(|rows| rows.is_empty())
                || self.state().instance != session.info.instance
            {
                return;
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TransactionState {
    Idle,
    InTransaction,
    Committing,
}

/// A session that goes back to its pool when dropped, rolled back, or else is closed.
pub struct PooledSession {
    pool: Arc<SessionPool>,
    held: Option<(Box<Session>, Permit)>,
    writes: bool,
    stage: TransactionState,
    /// The session is not to be used again.
    broken: bool,
}

impl PooledSession {
    pub async fn begin(mut self, statement: &str) -> Result<Self> {
        self.stage = TransactionState::InTransaction;
        self.execute(statement).await.map(|()| self)
    }

    pub async fn run(&mut self, query: Query) -> Result<Vec<Row>> {
        let outcome = Box::pin(self.session().run(query)).await;
        self.record(outcome)
    }

    pub async fn commit(self) -> Result<()> {
        self.end_with("COMMIT").await
    }

    /// Runs a statement that commits.
    pub async fn end_with(mut self, statement: &str) -> Result<()> {
        self.stage = TransactionState::Committing;
        let outcome = self.execute(statement).await;
        if !self.session().timed_out {
            self.stage = TransactionState::Idle;
        }
        outcome
    }

    async fn execute(&mut self, statements: &str) -> Result<()> {
        let outcome = self.session().execute(statements).await;
        self.record(outcome)
    }

    pub fn session(&mut self) -> &mut Session {
        &mut self.held.as_mut().expect("only `drop` takes it").0
    }

    fn record<T>(&mut self, outcome: Result<T>) -> Result<T> {
        let session = self.session();
        let (lost, age) = (
            session.timed_out || session.client.is_closed(),
            session.opened.elapsed(),
        );
        match &outcome {
            Ok(_) => self.pool.semaphore(self.writes).note_progress(),
            Err(Error::Full) => self.pool.full.store(true, Ordering::Relaxed),
            // The name may point to a new primary by now, which only a new session would find. The idle
            // ones are likely to be as useless as this one, and each would take as long to show it.
            Err(error) if lost || (matches!(error, Error::ReadOnly) && age > LOOK_AGAIN) => {
                self.broken = true;
                self.pool.state().idle = Default::default();
            }
            Err(_) => {}
        }
        outcome
    }
}

impl Drop for PooledSession {
    fn drop(&mut self) {
        let Some((mut session, permit)) = self.held.take() else {
            return;
        };
        let (pool, stage, writes) = (self.pool.clone(), self.stage, self.writes);
        match stage {
            TransactionState::Idle | TransactionState::InTransaction if self.broken => {}
            TransactionState::Idle => pool.keep(*session, writes),
            _ => drop(tokio::spawn(async move {
                if stage == TransactionState::Committing {
                    pool.wait_for_commit(&session).await;
                } else if session.execute("ROLLBACK").await.is_ok() {
                    pool.keep(*session, writes);
                }
                drop(permit);
            })),
        }
    }
}
