//! The `servers` table: every live server, with its workers and what the others must know of it.

use std::time::Duration;

use ludolph_engine::Budget;
use ludolph_proto::v1::Worker;

use super::leases::{HELD, LEASE_MS};
use super::query::{Row, sql};
use super::{Reader, Result, Tx, record};

/// How often a server renews its row.
pub const SERVER_RENEWAL: Duration = Duration::from_millis(2500);
/// A longer gap between two renewals means an outage, a freeze or a step of the clock.
const STEADY_GAP_MS: i64 = 2 * SERVER_RENEWAL.as_millis() as i64;

#[derive(Clone)]
pub struct ServerRow {
    /// It asks for tokens or client certificates.
    pub authenticates: bool,
    /// It evicts values, and so needs every node to report its reads.
    pub limits_cache: bool,
    /// Its id and its capacity, which has no slots if it runs no jobs.
    pub worker: Worker,
}

fn budget(worker: &Worker) -> Budget {
    Budget {
        memory_bytes: worker.memory_bytes,
        threads: worker.threads as usize,
        swap_bytes: worker.swap_bytes,
    }
}

impl Reader<'_> {
    /// The budget of each live server that has workers.
    pub async fn worker_budgets(&mut self) -> Result<Vec<Budget>> {
        let query = sql("SELECT record FROM servers WHERE workers > 0 AND ");
        let decode = |row: &Row| Ok(budget(&row.message(0)?));
        self.all(query.push(HELD), decode).await
    }

    /// The first `limit` live servers that have workers and whose id follows `after`, with their jobs.
    pub async fn workers_after(&mut self, after: &str, limit: usize) -> Result<Vec<Worker>> {
        let query = sql("SELECT record FROM servers WHERE workers > 0 AND id > $1 AND ");
        let query = query.push(HELD).push(" ORDER BY id LIMIT $2");
        let mut workers: Vec<Worker> = self
            .all(query.bind(after).bind(limit), |row| row.message(0))
            .await?;
        let query = sql("
            SELECT DISTINCT worker, id FROM units JOIN jobs ON job = jobs.number
            WHERE holder IS NOT NULL AND worker IS NOT NULL ORDER BY id");
        for row in self.rows(query).await? {
            let id: &str = row.get(0)?;
            if let Ok(index) = workers.binary_search_by_key(&id, |worker| &worker.id) {
                workers[index].job_ids.push(row.get(1)?);
            }
        }
        Ok(workers)
    }

    pub async fn is_cache_limited(&mut self) -> Result<bool> {
        let query = sql("SELECT count(*) FROM servers WHERE limits_cache = 1");
        Ok(self.number(query).await? > 0)
    }

    /// Whether a server that `authenticates`, or one that does not, is listed. A row counts until it
    /// is deleted, since its lease also runs out while the database is away.
    pub async fn has_server(&mut self, authenticates: bool) -> Result<bool> {
        let query = sql("SELECT id FROM servers WHERE authenticates = $1 LIMIT 1");
        let rows = self.rows(query.bind(i64::from(authenticates))).await?;
        Ok(!rows.is_empty())
    }

    /// The id and the end of each server's lease that holds by the clock.
    pub async fn server_leases(&mut self) -> Result<Vec<(String, i64)>> {
        let query = sql("SELECT id, lease_until FROM servers WHERE ").push(HELD);
        self.all(query, |row| Ok((row.get(0)?, row.get(1)?))).await
    }
}

impl Tx {
    /// Lists this server, and deletes the rows of dead ones.
    ///
    /// Another server counts as dead only if it has not renewed its row for a whole lease, during which
    /// this one has done so steadily. So neither an outage nor a step of the clock removes a live server.
    pub async fn renew_server(&mut self, server: &ServerRow) -> Result<()> {
        let query = sql("
            INSERT INTO servers (id, authenticates, steady_since, lease_until, limits_cache, workers, threads, memory_bytes, record)
            SELECT $1, $2, now, now + $3, $5, $6, $7, $8, $9 FROM clock WHERE TRUE
            ON CONFLICT (id) DO UPDATE SET record = excluded.record, lease_until = excluded.lease_until, steady_since = CASE
                WHEN excluded.lease_until - servers.lease_until BETWEEN 0 AND $4 THEN servers.steady_since
                ELSE excluded.steady_since END
            RETURNING steady_since, lease_until");
        let worker = &server.worker;
        let query = (query
            .bind(&*worker.id)
            .bind(i64::from(server.authenticates)))
        .bind(LEASE_MS)
        .bind(STEADY_GAP_MS)
        .bind(i64::from(server.limits_cache))
        .bind(worker.slots)
        .bind(worker.threads)
        .bind(budget(worker).reach())
        .bind(record::seal(worker));
        let rows = self.run(query).await?;
        let row = rows.first().ok_or(sqlx::Error::RowNotFound)?;
        let (steady_since, lease_until): (i64, i64) = (row.get(0)?, row.get(1)?);
        if lease_until - LEASE_MS - steady_since >= LEASE_MS {
            let query = sql("
                DELETE FROM servers WHERE id IN (
                    SELECT id FROM servers WHERE abs(lease_until - $1) > $2 FOR UPDATE SKIP LOCKED)");
            self.run(query.bind(lease_until).bind(LEASE_MS)).await?;
        }
        Ok(())
    }

    pub async fn remove_server(&mut self, id: &str) -> Result<()> {
        let query = sql("DELETE FROM servers WHERE id = $1");
        self.execute(query.bind(id)).await
    }
}
