//! When each prefix was last used, and the dropping of those that were used least lately.

use std::collections::HashSet;
use std::time::Duration;

use super::CacheKey;
use crate::store::query::{Param, Row, sql};
use crate::store::{Reader, Result, Tx};

/// What a prefix counts for: its digits, its text, and its rows and index entries.
const BYTES: &str = "digits / 2 + length(value) + length(integer_part) + 500";
/// The jobs that have ended within `$1`. The upper bound makes PostgreSQL expect few, and use the index.
const ENDED: &str = "
    WITH ended AS MATERIALIZED (
        SELECT value, radix, state, ended_at FROM jobs
        WHERE ended_at BETWEEN (SELECT now - $1 FROM clock) AND (SELECT now + $1 FROM clock))";
/// Rows in one statement.
const BATCH: usize = 128;

/// A prefix that may be dropped, unless a job uses it.
pub struct Candidate {
    pub key: CacheKey,
    pub result: i64,
    pub bytes: u64,
    /// How long ago it was marked for dropping, if it is.
    pub marked: Option<Duration>,
}

impl Reader<'_> {
    pub async fn cached_bytes(&mut self) -> Result<u64> {
        let text = format!("SELECT CAST(coalesce(sum({BYTES}), 0) AS BIGINT) FROM prefixes");
        self.number(sql(text)).await
    }

    /// The prefixes that a job has succeeded with `lately` and since their last reported read, and how long ago.
    pub async fn read_by_jobs(&mut self, lately: Duration) -> Result<Vec<(CacheKey, Duration)>> {
        let query = sql(ENDED).push(
            " SELECT value, radix, (SELECT now FROM clock) - max(ended_at)
              FROM ended JOIN prefixes USING (value, radix)
              WHERE state = 'succeeded' AND ended_at > read_at GROUP BY value, radix",
        );
        let decode = |row: &Row| Ok((CacheKey::decode(row)?, duration(row.get(2)?)));
        self.all(query.bind(millis(lately)), decode).await
    }

    /// The values of the jobs that run, that wait for the cache, or that have succeeded `lately`.
    pub async fn used_by_jobs(&mut self, lately: Duration) -> Result<HashSet<CacheKey>> {
        let query = sql(ENDED).push(
            " SELECT value, radix FROM ended WHERE state = 'succeeded'
              UNION SELECT value, radix FROM jobs WHERE state = 'running'
              UNION SELECT value, radix FROM jobs WHERE waits_for = 'cache'",
        );
        let keys = self.all(query.bind(millis(lately)), CacheKey::decode);
        Ok(keys.await?.into_iter().collect())
    }

    /// Up to `limit` prefixes that were neither `stored` nor `held` within those times, the least recently read first.
    pub async fn least_read(
        &mut self,
        stored: Duration,
        held: Duration,
        limit: usize,
    ) -> Result<Vec<Candidate>> {
        let query = sql(format!(
            "SELECT value, radix, result, {BYTES}, (SELECT now FROM clock) - marked_at FROM prefixes
             WHERE stored_at <= (SELECT now - $1 FROM clock) AND held_at <= (SELECT now - $2 FROM clock)
             ORDER BY read_at, result LIMIT $3"
        ));
        let query = query.bind(millis(stored)).bind(millis(held)).bind(limit);
        self.all(query, |row| {
            Ok(Candidate {
                key: CacheKey::decode(row)?,
                result: row.get(2)?,
                bytes: row.unsigned(3)?,
                marked: row.get::<Option<i64>>(4)?.map(duration),
            })
        })
        .await
    }
}

impl Tx {
    /// Every write here takes this first. So none comes between a choice of prefixes and their
    /// dropping, and no two wait for each other's rows.
    pub async fn lock_uses(&mut self) -> Result<()> {
        self.lock("ludolph uses".into()).await
    }

    /// Notes how long ago each of these was read.
    pub async fn note_reads(&mut self, reads: &[(CacheKey, Duration)]) -> Result<()> {
        for batch in reads.chunks(BATCH) {
            let rows = batch.iter().map(|(key, ago)| {
                let [value, radix] = key.params();
                [value, radix, millis(*ago).into()]
            });
            let query =
                sql("UPDATE prefixes SET read_at = now - used.column3 FROM clock, (VALUES ");
            self.run(query.push_rows(rows).push(
                ") AS used WHERE value = used.column1 AND radix = used.column2 AND read_at < now - used.column3",
            ))
            .await?;
        }
        Ok(())
    }

    /// Notes that these are being read, which takes back any mark.
    pub async fn note_holds(&mut self, held: &[CacheKey]) -> Result<()> {
        for batch in held.chunks(BATCH) {
            let query = sql(
                "UPDATE prefixes SET read_at = now, held_at = now, marked_at = NULL FROM clock, (VALUES ",
            );
            let query = query.push_rows(batch.iter().map(CacheKey::params));
            self.run(query.push(") AS used WHERE value = used.column1 AND radix = used.column2"))
                .await?;
        }
        Ok(())
    }

    pub async fn mark_prefixes(&mut self, results: &[i64]) -> Result<()> {
        let mark = "UPDATE prefixes SET marked_at = (SELECT now FROM clock) WHERE result IN ";
        self.run_for(mark, results).await
    }

    /// Their chunks become garbage.
    pub async fn drop_prefixes(&mut self, results: &[i64]) -> Result<()> {
        self.run_for("DELETE FROM prefixes WHERE result IN ", results)
            .await?;
        self.run_for("UPDATE results SET published = 0 WHERE id IN ", results)
            .await
    }

    async fn run_for(&mut self, statement: &'static str, results: &[i64]) -> Result<()> {
        for batch in results.chunks(BATCH) {
            let list = batch.iter().copied().map(Param::from);
            self.run(sql(statement).push_rows([list])).await?;
        }
        Ok(())
    }
}

/// At most some centuries, so that the database can add it to a time.
fn millis(time: Duration) -> u64 {
    time.as_millis().min(1 << 44) as u64
}

/// A clock that was set back gives a negative one.
fn duration(millis: i64) -> Duration {
    Duration::from_millis(millis.try_into().unwrap_or(0))
}
