//! The `usage` table: the workers' time that each client has had.
//!
//! Past use is halved at the start of every ten minutes, so recent use counts most. A client's use is the sum of
//! up to 64 rows, so that nodes seldom wait for one another.

use std::time::Duration;

use super::jobs::micros;
use super::query::sql;
use super::{Result, Tx};

const SHARDS: u32 = 64;

macro_rules! period {
    () => {
        "(SELECT now / 600000 FROM clock)"
    };
}

/// What is left of a row's use. One from the future was written before the clock stepped back.
macro_rules! left {
    () => {
        concat!(
            "CASE WHEN ",
            period!(),
            " - usage.period BETWEEN 0 AND 62 THEN usage.micros >> CAST(abs(",
            period!(),
            " - usage.period) AS INTEGER) ELSE 0 END"
        )
    };
}

/// These two are of the client called `name` in the query around them.
pub(super) const USED: &str = concat!(
    "(SELECT coalesce(sum(",
    left!(),
    "), 0) FROM usage WHERE client = name)"
);
pub(super) const LAST_SERVED: &str =
    "(SELECT coalesce(max(period), 0) FROM usage WHERE client = name)";

impl Tx {
    /// Must be a transaction's last write: it takes a lock that others of this node may want.
    pub async fn charge(&mut self, client: &str, node: &str, time: Duration) -> Result<()> {
        let query = sql(concat!(
            "INSERT INTO usage (client, shard, period, micros) VALUES ($1, $2, ", period!(), ", $3)
             ON CONFLICT (client, shard) DO UPDATE SET period = excluded.period, micros = excluded.micros + ",
            left!()
        ));
        let shard = crc32fast::hash(node.as_bytes()) % SHARDS;
        self.execute(query.bind(client).bind(shard).bind(micros(time)))
            .await
    }
}
