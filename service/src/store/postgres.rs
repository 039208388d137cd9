//! PostgreSQL: two pools, and notices that tell the other nodes to look for changes.

use std::sync::Arc;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgConnection, PgPool, PgTransaction};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::query::{Query, Row, sql};
use super::{Error, Result, migrate};

/// A node that freezes in a transaction loses its session, and so its locks, well within a lease.
/// The isolation level is named because our locking relies on each statement seeing the latest commits.
pub const BEGIN: &str =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '5s'";

/// The listener takes one of these.
const READERS: u32 = 4;
const WRITERS: u32 = 4;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// Longer than a frozen node can hold a lock.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
/// Commits closer together than this share a notice, and notices closer together share a look.
const NOTICE_GAP: Duration = Duration::from_millis(10);
const SILENCE: Duration = Duration::from_secs(30);

pub struct Postgres {
    /// Apart, so that events and reads do not queue behind a crowd of submits.
    readers: PgPool,
    writers: PgPool,
    committed: Arc<Notify>,
    notices: AbortOnDropHandle<()>,
}

impl Postgres {
    pub async fn open(options: &PgConnectOptions, stirred: Arc<Notify>) -> Result<Self> {
        let mut options = options.clone().disable_statement_logging();
        if options.get_application_name().is_none() {
            options = options.application_name("ludolph");
        }
        // Not through the pool, which would hide why a connection fails behind its timeout.
        let mut connection = in_time(options.connect()).await?;
        migrate::postgres(&mut connection).await?;
        connection.close().await?;

        let readers = pool(READERS).connect_lazy_with(options.clone());
        // sqlx waits without limit for a connection that comes back to roll back. If its server has
        // vanished, as in a failover, that would keep its place in the pool until TCP gives up.
        let writers = pool(WRITERS)
            .after_release(|connection, _| {
                Box::pin(async move {
                    timeout(CONNECT_TIMEOUT, connection.ping())
                        .await
                        .map_err(std::io::Error::from)??;
                    Ok(true)
                })
            })
            .connect_lazy_with(options);
        let committed = Arc::new(Notify::new());
        let announce = announce(readers.clone(), committed.clone(), stirred.clone());
        let listen = listen(readers.clone(), stirred);
        let notices = AbortOnDropHandle::new(tokio::spawn(async move {
            tokio::join!(announce, listen);
        }));
        Ok(Self {
            readers,
            writers,
            committed,
            notices,
        })
    }

    pub async fn fetch(&self, query: Query) -> Result<Vec<Row>> {
        let mut connection = self.readers.acquire().await?;
        let rows = query.on_postgres(&mut connection).await;
        if let Err(Error::Unavailable(_)) = rows {
            connection.close_on_drop();
        }
        rows
    }

    pub async fn begin(&self) -> Result<Write> {
        Ok(Write {
            tx: in_time(self.writers.begin_with(BEGIN)).await?,
            committed: self.committed.clone(),
        })
    }

    pub async fn freeze(&self) -> Result<PgTransaction<'static>> {
        in_time(
            self.readers
                .begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"),
        )
        .await
    }

    pub async fn close(&self) {
        self.notices.abort();
        tokio::join!(self.readers.close(), self.writers.close());
    }
}

fn pool(connections: u32) -> PgPoolOptions {
    PgPoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(CONNECT_TIMEOUT)
        .idle_timeout(Duration::from_secs(60))
        .test_before_acquire(false)
        .before_acquire(|connection, about| {
            Box::pin(async move {
                // After a restart, the pool is full of dead connections. One in steady use needs no test.
                if about.idle_for > Duration::from_millis(100) {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
}

pub struct Write {
    tx: PgTransaction<'static>,
    committed: Arc<Notify>,
}

impl Write {
    pub fn connection(&mut self) -> &mut PgConnection {
        &mut self.tx
    }

    pub async fn commit(self) -> Result<()> {
        in_time(self.tx.commit()).await?;
        self.committed.notify_one();
        Ok(())
    }
}

/// A server that has frozen, or a network that drops everything, gives no error of its own.
pub async fn in_time<T>(call: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    match timeout(ANSWER_TIMEOUT, call).await {
        Ok(result) => Ok(result?),
        Err(_) => Err(Error::Unavailable(format!(
            "no answer in {} seconds",
            ANSWER_TIMEOUT.as_secs()
        ))),
    }
}

/// Notices go out after the commit. Inside it they would take a lock that makes all commits sync in turn.
async fn announce(pool: PgPool, committed: Arc<Notify>, stirred: Arc<Notify>) {
    loop {
        committed.notified().await;
        stirred.notify_one();
        if let Ok(mut connection) = pool.acquire().await {
            let _ = sql("NOTIFY ludolph").on_postgres(&mut connection).await;
        }
        sleep(NOTICE_GAP).await;
    }
}

async fn listen(pool: PgPool, stirred: Arc<Notify>) {
    let heard = Notify::new();
    let hear = async {
        loop {
            let Err(error) = hear(&pool, &heard).await;
            tracing::debug!(%error, "not listening for notices");
            sleep(Duration::from_secs(1)).await;
        }
    };
    let pass_on = async {
        loop {
            heard.notified().await;
            stirred.notify_one();
            sleep(NOTICE_GAP).await;
        }
    };
    tokio::join!(hear, pass_on);
}

async fn hear(pool: &PgPool, heard: &Notify) -> Result<std::convert::Infallible> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.listen("ludolph").await?;
    loop {
        match timeout(SILENCE, listener.recv()).await {
            Ok(notice) => notice.map(|_| heard.notify_one())?,
            // sqlx sets no TCP keepalive, so only a question finds a server that has vanished.
            Err(_) => _ = in_time(sqlx::raw_sql("SELECT 1").execute(&mut listener)).await?,
        }
    }
}
