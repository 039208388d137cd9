//! The `workers` table: which processes run jobs, and what they have to run them with.

use ludolph_engine::Budget;
use ludolph_proto::v1::Worker;

use super::leases::{HELD, LEASE_MS};
use super::query::sql;
use super::{Reader, Result, Tx, record};

impl Reader<'_> {
    /// One for each live process that has workers, those with the most memory first.
    pub async fn worker_budgets(&mut self) -> Result<Vec<Budget>> {
        let query = sql("SELECT memory_bytes, threads FROM workers WHERE ")
            .push(HELD)
            .push(" ORDER BY memory_bytes DESC, threads DESC");
        self.all(query, |row| {
            Ok(Budget {
                memory_bytes: row.unsigned(0)?,
                threads: row.unsigned(1)?,
            })
        })
        .await
    }

    /// The first `limit` live processes whose id follows `after`, with their jobs.
    pub async fn workers_after(&mut self, after: &str, limit: usize) -> Result<Vec<Worker>> {
        let query = sql("SELECT id, memory_bytes, threads, record FROM workers WHERE id > $1 AND ")
            .push(HELD)
            .push(" ORDER BY id LIMIT $2");
        let workers = self.all(query.bind(after).bind(limit), |row| {
            // A process of version 0.1.0 writes no record.
            let record: Option<&[u8]> = row.get(3)?;
            Ok(Worker {
                id: row.get(0)?,
                memory_bytes: row.unsigned(1)?,
                threads: row.unsigned(2)?,
                ..record.map(record::open).transpose()?.unwrap_or_default()
            })
        });
        let mut workers = workers.await?;
        let query = sql("
            SELECT worker, id FROM jobs WHERE state = 'running' AND worker IS NOT NULL
            UNION SELECT ranges.worker, id FROM ranges JOIN jobs ON job = jobs.number WHERE holder IS NOT NULL
            ORDER BY 2");
        for row in self.rows(query).await? {
            let id: &str = row.get(0)?;
            if let Ok(index) = workers.binary_search_by_key(&id, |worker| &worker.id) {
                workers[index].job_ids.push(row.get(1)?);
            }
        }
        Ok(workers)
    }
}

impl Tx {
    /// Counts this process as live for the length of a lease, and forgets those that are not.
    pub async fn renew_worker(&mut self, worker: &Worker) -> Result<()> {
        let query = sql("
            INSERT INTO workers (id, memory_bytes, threads, lease_until, record)
            VALUES ($1, $2, $3, (SELECT now FROM clock) + $4, $5)
            ON CONFLICT (id) DO UPDATE SET lease_until = excluded.lease_until");
        self.run(
            query
                .bind(worker.id.as_str())
                .bind(worker.memory_bytes)
                .bind(worker.threads)
                .bind(LEASE_MS)
                .bind(record::seal(worker)),
        )
        .await?;
        let query = sql("DELETE FROM workers WHERE id IN (SELECT id FROM workers WHERE NOT ")
            .push(HELD)
            .push(" FOR UPDATE SKIP LOCKED)");
        self.run(query).await.map(drop)
    }

    pub async fn remove_worker(&mut self, id: &str) -> Result<()> {
        self.run(sql("DELETE FROM workers WHERE id = $1").bind(id))
            .await
            .map(drop)
    }
}
