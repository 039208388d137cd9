//! The `units` table: the work that a started job still lacks.
//!
//! A unit waits, or has a holder with a lease. Each claim makes up a new name for its holder, and every
//! write of the worker gives that name. Every write but a bare renewal locks the job first.

use super::leases::{LEASE_MS, LeaseRow};
use super::query::{Param, Row, sql};
use super::{Reader, Result, Tx};

/// A piece of a job that one worker runs. Most jobs have only the default one. A job for far digits
/// has one for each range of terms, and more rounds of them if its digits need more precision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unit {
    pub round: u32,
    pub number: u32,
}

impl Reader<'_> {
    pub async fn has_lease(&mut self, holder: &str) -> Result<bool> {
        let query = sql("SELECT job FROM units WHERE holder = $1");
        Ok(!self.rows(query.bind(holder)).await?.is_empty())
    }
}

impl Tx {
    /// Adds those of these units that the job does not have yet.
    pub async fn add_units(&mut self, job: i64, mut units: &[Unit]) -> Result<()> {
        while !units.is_empty() {
            // Batches are powers of two, so that there are few statements to prepare.
            let batch;
            (batch, units) = units.split_at(1 << units.len().min(256).ilog2());
            let row =
                |unit: &Unit| -> [Param; 3] { [job.into(), unit.round.into(), unit.number.into()] };
            let query = sql("INSERT INTO units (job, round, number) VALUES ");
            let query = query.push_rows(batch.iter().map(row));
            self.run(query.push(" ON CONFLICT DO NOTHING")).await?;
        }
        Ok(())
    }

    /// How many of a job's units wait, and how many are leased.
    pub async fn count_units(&mut self, job: i64) -> Result<(u32, u32)> {
        let query = sql("SELECT count(*) - count(holder), count(holder) FROM units WHERE job = $1");
        let decode = |row: &Row| Ok((row.unsigned(0)?, row.unsigned(1)?));
        let counts = self.read().first(query.bind(job), decode).await?;
        Ok(counts.unwrap_or_default())
    }

    /// Leases a job's first waiting unit. Returns it, and how many others still wait.
    pub async fn lease_unit(
        &mut self,
        job: i64,
        holder: &str,
        worker: &str,
    ) -> Result<Option<(Unit, u32)>> {
        let query = sql("
            UPDATE units SET holder = $2, worker = $3, lease_until = (SELECT now FROM clock) + $4
            WHERE job = $1 AND (round, number) = (
                SELECT round, number FROM units WHERE job = $1 AND holder IS NULL ORDER BY round, number LIMIT 1)
            RETURNING round, number, (
                SELECT count(*) FROM units AS other
                WHERE other.job = $1 AND other.holder IS NULL AND (other.round, other.number) <> (units.round, units.number))");
        let query = query.bind(job).bind(holder).bind(worker).bind(LEASE_MS);
        let decode = |row: &Row| {
            let (round, number) = (row.unsigned(0)?, row.unsigned(1)?);
            Ok((Unit { round, number }, row.unsigned(2)?))
        };
        self.read().first(query, decode).await
    }

    /// Returns false if the holder has lost its lease.
    pub async fn renew_lease(&mut self, holder: &str) -> Result<bool> {
        let query = sql("
            UPDATE units SET lease_until = (SELECT now FROM clock) + $2, renewals = renewals + 1
            WHERE holder = $1 RETURNING job");
        Ok(!self
            .run(query.bind(holder).bind(LEASE_MS))
            .await?
            .is_empty())
    }

    /// Lets a unit wait again.
    pub async fn release_unit(&mut self, holder: &str) -> Result<()> {
        let query =
            sql("UPDATE units SET holder = NULL, worker = NULL, lease_until = 0 WHERE holder = $1");
        self.execute(query.bind(holder)).await
    }

    /// Lets a unit wait again, unless its lease has been renewed since it was read, or is being renewed
    /// now. Returns how many of the unit's leases have expired, with this one.
    pub async fn reap_unit(&mut self, lease: &LeaseRow) -> Result<Option<u32>> {
        let query = sql("
            UPDATE units SET holder = NULL, worker = NULL, lease_until = 0, expired_leases = expired_leases + 1
            WHERE holder = (
                SELECT holder FROM units WHERE holder = $1 AND lease_until = $2 AND renewals = $3 FOR UPDATE SKIP LOCKED)
            RETURNING expired_leases");
        let query = query
            .bind(&*lease.holder)
            .bind(lease.until)
            .bind(lease.renewals);
        self.read().first(query, |row| row.unsigned(0)).await
    }

    pub async fn reset_expired_leases(&mut self, holder: &str) -> Result<()> {
        let query =
            sql("UPDATE units SET expired_leases = 0 WHERE holder = $1 AND expired_leases > 0");
        self.execute(query.bind(holder)).await
    }

    pub async fn delete_unit(&mut self, holder: &str) -> Result<()> {
        self.execute(sql("DELETE FROM units WHERE holder = $1").bind(holder))
            .await
    }

    pub async fn delete_units(&mut self, job: i64) -> Result<()> {
        self.execute(sql("DELETE FROM units WHERE job = $1").bind(job))
            .await
    }
}
