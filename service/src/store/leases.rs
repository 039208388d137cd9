//! Leases, which must expire whichever way the database's clock is set.

use std::time::Duration;

use super::query::sql;
use super::{Result, Store};

/// How long a worker may stay silent before its unit of work is taken from it.
pub const LEASE: Duration = Duration::from_secs(10);
pub(super) const LEASE_MS: i64 = LEASE.as_millis() as i64;

/// These say that a lease or a reservation holds by the clock. One that ends further ahead than its
/// length allows was given before the clock stepped back, and does not hold.
pub(super) const HELD: &str = "(lease_until - (SELECT now FROM clock) BETWEEN 0 AND 11000)";
pub(super) const RESERVED: &str = "(reserved_until - (SELECT now FROM clock) BETWEEN 0 AND 11000)";

/// A lease as the database has it. Every renewal changes it, even if the clock stands still.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LeaseRow {
    pub job_id: String,
    pub holder: String,
    pub(super) until: i64,
    pub(super) renewals: u64,
}

impl Store {
    /// All leases, each with whether it is overdue: expired by the clock, where a live worker would
    /// renew it at once. Across a network, a worker may take a whole lease to find that the database
    /// is back. So on PostgreSQL, only a lease that is set to 0 is overdue.
    pub async fn leases(&self) -> Result<Vec<(LeaseRow, bool)>> {
        let held = if self.is_postgres() {
            "lease_until > 0"
        } else {
            HELD
        };
        let query = sql(format!(
            "SELECT (SELECT id FROM jobs WHERE jobs.number = job), holder, lease_until, renewals,
                    CAST(CASE WHEN {held} THEN 0 ELSE 1 END AS BIGINT)
             FROM units WHERE holder IS NOT NULL"
        ));
        let mut reader = self.read();
        let leases = reader.all(query, |row| {
            let lease = LeaseRow {
                job_id: row.get(0)?,
                holder: row.get(1)?,
                until: row.get(2)?,
                renewals: row.unsigned(3)?,
            };
            Ok((lease, row.get::<i64>(4)? == 1))
        });
        leases.await
    }
}
