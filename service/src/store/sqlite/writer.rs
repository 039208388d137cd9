//! SQLite's one writing connection, with group commit.
//!
//! A sync costs as much as dozens of writes. So all who are waiting take turns at the connection
//! inside one transaction, and then hear of the one commit together. Each but the first has a savepoint,
//! which copies every page that is changed.
//! The transaction belongs to this task, not to them, so a caller that goes away cannot leave it open.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sqlx::{Connection, SqliteConnection};
use tokio::sync::{Mutex, Notify, OwnedMutexGuard, mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::store::Durability;
use crate::store::error::{Error, Result};
use crate::store::query::{Row, sql};

pub const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// Bounds how long the first in a group waits for the rest.
const GROUP: usize = 128;

type Receipt = oneshot::Sender<Result<()>>;

struct WriteRequest {
    durability: Durability,
    turn: oneshot::Sender<Result<WriteGuard>>,
}

pub struct Writer {
    requests: mpsc::Sender<WriteRequest>,
    start_wal_flush: Arc<Notify>,
    stop: CancellationToken,
    task: TaskTracker,
}

/// The use of the connection, until it is committed or dropped.
pub struct WriteGuard {
    connection: OwnedMutexGuard<SqliteConnection>,
    keep: oneshot::Sender<Receipt>,
}

impl WriteGuard {
    pub fn connection(&mut self) -> &mut SqliteConnection {
        &mut self.connection
    }

    pub async fn commit(self) -> Result<()> {
        let (receipt, committed) = oneshot::channel();
        drop(self.connection);
        self.keep.send(receipt).map_err(|_| Error::closed())?;
        committed.await.map_err(|_| Error::closed())?
    }
}

impl Writer {
    /// The connection must have `synchronous = NORMAL`.
    pub fn start(connection: SqliteConnection, committed: Arc<Notify>) -> Self {
        let (requests, queue) = mpsc::channel(GROUP);
        let (stop, task) = (CancellationToken::new(), TaskTracker::new());
        let writer = WriterTask {
            connection: Arc::new(Mutex::new(connection)),
            durability: Durability::Deferred,
            committed,
        };
        let start_wal_flush = Arc::new(Notify::new());
        task.spawn(writer.serve(queue, start_wal_flush.clone(), stop.clone()));
        task.close();
        Self {
            requests,
            start_wal_flush,
            stop,
            task,
        }
    }

    pub async fn begin(&self, durability: Durability) -> Result<WriteGuard> {
        let (turn, granted) = oneshot::channel();
        self.requests
            .send(WriteRequest { durability, turn })
            .await
            .map_err(|_| Error::closed())?;
        granted.await.map_err(|_| Error::closed())?
    }

    /// Has the log moved into the file between two transactions, as far as readers allow.
    pub fn start_wal_flush(&self) {
        self.start_wal_flush.notify_one();
    }

    pub async fn close(&self) {
        self.stop.cancel();
        self.task.wait().await;
    }
}

#[derive(Clone, Copy)]
enum GroupOutcome {
    Committed,
    /// The first turn, which has no savepoint, was dropped. The others are still waiting.
    GivenUp,
}

struct WriterTask {
    connection: Arc<Mutex<SqliteConnection>>,
    durability: Durability,
    committed: Arc<Notify>,
}

impl WriterTask {
    async fn serve(
        mut self,
        mut queue: mpsc::Receiver<WriteRequest>,
        start_wal_flush: Arc<Notify>,
        stop: CancellationToken,
    ) {
        let mut waiting = Vec::new();
        loop {
            tokio::select! {
                biased;
                () = stop.cancelled() => break,
                // If readers keep this from finishing, closing does the rest.
                () = start_wal_flush.notified() => drop(self.execute("PRAGMA wal_checkpoint(TRUNCATE)").await),
                count = queue.recv_many(&mut waiting, GROUP) => if count == 0 { break },
            }
            let (deferred, synced) = waiting
                .drain(..)
                .partition(|request| request.durability == Durability::Deferred);
            self.group(Durability::Deferred, deferred).await;
            self.group(Durability::Synced, synced).await;
        }
        if let Some(connection) = Arc::into_inner(self.connection)
            && let Err(error) = connection.into_inner().close().await
        {
            tracing::warn!(%error, "could not close the database");
        }
    }

    async fn group(&mut self, durability: Durability, requests: Vec<WriteRequest>) {
        let mut requests = requests.into_iter();
        while requests.len() > 0 {
            let mut receipts = Vec::new();
            let outcome = self
                .transact(durability, &mut requests, &mut receipts)
                .await;
            match outcome {
                Ok(GroupOutcome::Committed) => self.committed.notify_one(),
                // This fails harmlessly where an error has ended the transaction already.
                Ok(GroupOutcome::GivenUp) | Err(_) => drop(self.execute("ROLLBACK").await),
            }
            if let Err(error) = &outcome {
                for request in &mut requests {
                    let _ = request.turn.send(Err(error.clone()));
                }
            }
            for receipt in receipts {
                let _ = receipt.send(outcome.clone().map(drop));
            }
        }
    }

    async fn transact(
        &mut self,
        durability: Durability,
        requests: &mut std::vec::IntoIter<WriteRequest>,
        receipts: &mut Vec<Receipt>,
    ) -> Result<GroupOutcome> {
        if durability != self.durability {
            // SQLite applies this pragma as it compiles it, so it must not come from the statement cache.
            let pragma = match durability {
                Durability::Synced => "PRAGMA synchronous = FULL",
                Durability::Deferred => "PRAGMA synchronous = NORMAL",
            };
            sqlx::raw_sql(pragma)
                .execute(&mut *self.connection.lock().await)
                .await?;
            self.durability = durability;
        }
        retry_while_busy(&mut *self.connection.lock().await, "BEGIN IMMEDIATE").await?;
        for number in 0..requests.len() {
            match number {
                0 => {}
                1 => self.execute("SAVEPOINT turn").await?,
                _ => self.execute("RELEASE turn; SAVEPOINT turn").await?,
            }
            let request = requests.next().expect("they were counted");
            let (keep, kept) = oneshot::channel();
            let connection = self.connection.clone().lock_owned().await;
            drop(request.turn.send(Ok(WriteGuard { connection, keep })));
            match kept.await {
                Ok(receipt) => receipts.push(receipt),
                Err(_) if number == 0 => return Ok(GroupOutcome::GivenUp),
                // The savepoint is gone only if SQLite rolled everything back, as it may on a full disk.
                Err(_) => self.execute("ROLLBACK TO turn").await.map_err(|_| {
                    Error::Unavailable(
                        "a write that shared this transaction met a full or failing disk".into(),
                    )
                })?,
            }
        }
        self.execute("COMMIT")
            .await
            .map(|()| GroupOutcome::Committed)
    }

    async fn execute(&self, statements: &'static str) -> Result<()> {
        sql(statements)
            .on_sqlite(&mut *self.connection.lock().await)
            .await
            .map(drop)
    }
}

/// Runs a statement that needs a lock, and tries again every millisecond while another process has it.
///
/// SQLite's own waiting slows to ten tries a second, so a process that has waited long loses to every newcomer.
pub async fn retry_while_busy(
    connection: &mut SqliteConnection,
    statement: &'static str,
) -> Result<Vec<Row>> {
    let deadline = Instant::now() + BUSY_TIMEOUT;
    loop {
        match sql(statement).on_sqlite(connection).await {
            Err(Error::Unavailable(_)) if Instant::now() < deadline => {
                tokio::time::sleep(Duration::from_millis(1)).await
            }
            outcome => return outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use futures::future::join_all;
    use sqlx::sqlite::SqliteConnectOptions;

    use super::*;

    #[tokio::test]
    async fn a_turn_that_is_given_up_costs_the_rest_of_its_group_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let options = SqliteConnectOptions::new().filename(folder.path().join("test.db"));
        let options = options.create_if_missing(true);
        let mut reader = SqliteConnection::connect_with(&options).await.unwrap();
        let create = sql("CREATE TABLE writes (round INTEGER, turn INTEGER)");
        create.on_sqlite(&mut reader).await.unwrap();
        let connection = SqliteConnection::connect_with(&options).await.unwrap();
        let writer = Writer::start(connection, Arc::default());

        // A round's bits say which of its turns commit. On one thread, all four ask before one is served.
        for round in 0..16u64 {
            let write = async |number: u64| {
                let mut turn = writer.begin(Durability::Deferred).await.unwrap();
                let insert = sql("INSERT INTO writes VALUES ($1, $2)");
                let insert = insert.bind(round).bind(number);
                insert.on_sqlite(turn.connection()).await.unwrap();
                if round >> number & 1 == 1 {
                    turn.commit().await.unwrap();
                }
            };
            join_all((0..4).map(write)).await;
            let kept = sql("SELECT coalesce(sum(1 << turn), 0) FROM writes WHERE round = $1");
            let kept = kept.bind(round).on_sqlite(&mut reader).await.unwrap();
            assert_eq!(kept[0].unsigned::<u64>(0).unwrap(), round);
        }
    }
}
