//! The `servers` table: every live server, and whether it asks its callers who they are.

use std::time::Duration;

use super::leases::{HELD, LEASE_MS};
use super::query::sql;
use super::{Reader, Result, Tx};

/// How often a server renews its row.
pub const SERVER_RENEWAL: Duration = Duration::from_millis(2500);
/// A longer gap between two renewals means an outage, a freeze or a step of the clock.
const STEADY_GAP_MS: i64 = 2 * SERVER_RENEWAL.as_millis() as i64;

impl Reader<'_> {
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
    /// It takes another for dead only after it has itself renewed steadily for a whole lease, in which
    /// the other has not. So neither an outage nor a step of the clock removes a live server.
    pub async fn renew_server(&mut self, id: &str, authenticates: bool) -> Result<()> {
        let query = sql("
            INSERT INTO servers (id, authenticates, steady_since, lease_until)
            SELECT $1, $2, now, now + $3 FROM clock WHERE TRUE
            ON CONFLICT (id) DO UPDATE SET lease_until = excluded.lease_until, steady_since = CASE
                WHEN excluded.lease_until - servers.lease_until BETWEEN 0 AND $4 THEN servers.steady_since
                ELSE excluded.steady_since END
            RETURNING steady_since, lease_until");
        let query = query.bind(id).bind(i64::from(authenticates));
        let rows = self.run(query.bind(LEASE_MS).bind(STEADY_GAP_MS)).await?;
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
        self.run(query.bind(id)).await.map(drop)
    }
}
