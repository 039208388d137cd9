//! This process's row in the table of servers. Renewing it also shows whether the database takes writes.

use std::sync::Arc;
use std::time::Instant;

use ludolph_engine::Swap;
use parking_lot::Mutex;

use crate::store::{Durability, Result, SERVER_RENEWAL, ServerRow, Store, Tx};
use crate::tasks::Tasks;

const PURPOSE: &str = "write to the database";

pub struct Registration {
    store: Store,
    row: ServerRow,
    /// A process that is not listed keeps no row, since others cannot count on it.
    is_listed: bool,
    /// When the row was last renewed, unless a renewal has failed since.
    renewed: Mutex<Option<Instant>>,
}

impl Registration {
    pub fn new(store: Store, row: ServerRow, is_listed: bool) -> Self {
        Self {
            store,
            row,
            is_listed,
            renewed: Mutex::default(),
        }
    }

    /// Lists the server now, so that the others know of it before it serves, and then keeps it listed.
    /// A failure is no reason to stop, because a server also serves reads from a standby or a full disk.
    pub async fn start(self: &Arc<Self>, tasks: &Tasks) {
        if !self.is_listed {
            return;
        }
        let insert = |mut tx: Tx| async {
            tx.renew_server(&self.row).await?;
            tx.mark_oversized_jobs().await?;
            tx.commit_quietly().await
        };
        match self
            .store
            .write_with_reserve(Durability::Deferred, insert)
            .await
        {
            Ok(()) => *self.renewed.lock() = Some(Instant::now()),
            Err(error) => tasks.report(PURPOSE, &error),
        }
        let this = self.clone();
        tasks.every(SERVER_RENEWAL, PURPOSE, move || this.clone().renew());
    }

    /// A process that is not listed makes the same write, and undoes it before the commit.
    pub async fn renew(self: Arc<Self>) -> Result<()> {
        let mut row = self.row.clone();
        row.worker.swap_used_bytes = Swap::disk_in_use();
        let write = async {
            let mut tx = self.store.begin(Durability::Deferred).await?;
            tx.renew_server(&row).await?;
            if !self.is_listed {
                tx.remove_server(&self.row.worker.id).await?;
            }
            tx.commit_quietly().await
        };
        let outcome = write.await;
        *self.renewed.lock() = outcome.is_ok().then(Instant::now);
        outcome
    }

    /// Whether the database has taken the latest renewal, and the next is not long overdue.
    pub fn can_write(&self) -> bool {
        let renewed = *self.renewed.lock();
        renewed.is_some_and(|at| at.elapsed() < 3 * SERVER_RENEWAL) && !self.store.is_full()
    }

    pub async fn remove(&self) -> Result<()> {
        if !self.is_listed {
            return Ok(());
        }
        let remove = |mut tx: Tx| async {
            tx.remove_server(&self.row.worker.id).await?;
            tx.commit_quietly().await
        };
        self.store
            .write_with_reserve(Durability::Deferred, remove)
            .await
    }
}
