//! PostgreSQL: a pool of sessions, and notices that tell the other nodes to look for changes.

mod connect;
mod notices;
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
use self::notices::{Interest, announce, listen};
pub use self::pool::Loan;
use self::pool::Pool;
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
    pub interest: Arc<Interest>,
    pool: Arc<Pool>,
    committed: Arc<Notify>,
    notices: AbortOnDropHandle<()>,
}

impl Postgres {
    pub async fn open(url: &Url, purpose: Purpose, stirred: Arc<Notify>) -> Result<Self> {
        let pool = Pool::new(Connector::new(url)?);
        let mut loan = pool.lend(true).await?.begin(BEGIN).await?;
        schema::migrate(loan.session(), url, purpose).await?;
        loan.commit().await?;

        let (committed, interest) = (Arc::new(Notify::new()), Interest::new());
        let (shared, told, keen) = (pool.clone(), committed.clone(), interest.clone());
        let notices = AbortOnDropHandle::new(tokio::spawn(async move {
            tokio::join!(
                announce(&shared, &keen, &told, &stirred),
                listen(&shared, &keen, &stirred)
            );
        }));
        Ok(Self {
            reserve: Reserve::new(pool.clone()),
            interest,
            pool,
            committed,
            notices,
        })
    }

    pub fn era(&self) -> u64 {
        *self.pool.era.borrow()
    }

    pub async fn fetch(&self, query: Query) -> Result<Vec<Row>> {
        self.pool.fetch(query).await
    }

    pub async fn begin(&self) -> Result<Write> {
        Ok(Write {
            loan: self.pool.lend(true).await?.begin(BEGIN).await?,
            committed: self.committed.clone(),
        })
    }

    pub async fn freeze(&self) -> Result<Loan> {
        let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
        self.pool.lend(false).await?.begin(begin).await
    }

    pub fn is_full(&self) -> bool {
        self.pool.full.load(Ordering::Relaxed)
    }

    pub async fn close(&self) {
        self.notices.abort();
        self.pool.close().await;
    }
}

pub struct Write {
    pub loan: Loan,
    committed: Arc<Notify>,
}

impl Write {
    pub async fn commit(self) -> Result<()> {
        self.loan.commit().await?;
        self.committed.notify_one();
        Ok(())
    }
}
