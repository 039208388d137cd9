//! PostgreSQL: a pool of sessions, and notifications that tell the other nodes to look for changes.

mod connect;
mod notifications;
mod password;
mod pool;
mod reserve;
mod schema;
mod session;
mod url;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::Notify;
use tokio_util::task::AbortOnDropHandle;

use self::connect::Connector;
pub use self::pool::PooledSession;
use self::pool::SessionPool;
use self::reserve::Reserve;
pub use self::url::Url;
use super::error::Result;
use super::migrate::Purpose;
use super::query::{Query, Row};

/// A node that freezes in a transaction loses its session, and so its locks, well within a lease.
/// The isolation level is named because our locking relies on each statement seeing the latest commits.
/// Writes find their rows by keys, so a session need not try five plans for each before it keeps one.
const BEGIN: &str = "
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = '5s';
    SET LOCAL plan_cache_mode = force_generic_plan";

pub struct Postgres {
    pub reserve: Reserve,
    pool: Arc<SessionPool>,
    committed: Arc<Notify>,
    notifications: AbortOnDropHandle<()>,
}

impl Postgres {
    pub async fn open(url: &Url, purpose: Purpose, notified: Arc<Notify>) -> Result<Self> {
        let pool = SessionPool::new(Connector::new(url)?);
        let mut pooled = pool.acquire(true).await?.begin(BEGIN).await?;
        schema::migrate(pooled.session(), url, purpose).await?;
        pooled.commit().await?;

        let committed = Arc::new(Notify::new());
        let exchange = notifications::exchange(pool.clone(), committed.clone(), notified);
        let notifications = AbortOnDropHandle::new(tokio::spawn(exchange));
        Ok(Self {
            reserve: Reserve::new(pool.clone()),
            pool,
            committed,
            notifications,
        })
    }

    pub fn epoch(&self) -> u64 {
        *self.pool.epoch.borrow()
    }

    pub async fn fetch(&self, query: Query) -> Result<Vec<Row>> {
        self.pool.fetch(query).await
    }

    pub async fn begin(&self) -> Result<Write> {
        Ok(Write {
            pooled: self.pool.acquire(true).await?.begin(BEGIN).await?,
            committed: self.committed.clone(),
        })
    }

    pub async fn freeze(&self) -> Result<PooledSession> {
        let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
        self.pool.acquire(false).await?.begin(begin).await
    }

    pub fn is_full(&self) -> bool {
        self.pool.full.load(Ordering::Relaxed)
    }

    pub async fn close(&self) {
        self.notifications.abort();
        self.pool.close().await;
    }
}

pub struct Write {
    pub pooled: PooledSession,
    committed: Arc<Notify>,
}

impl Write {
    pub async fn commit(self) -> Result<()> {
        self.pooled.commit().await?;
        self.committed.notify_one();
        Ok(())
    }
}
