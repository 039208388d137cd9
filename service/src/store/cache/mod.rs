//! The `prefixes`, `results` and `chunks` tables.
//!
//! An attempt writes its chunks under a new result, which no reader sees until a prefix points to it.
//! A result that is not published, and whose attempt is over, is garbage. One that a copy writes has no
//! attempt, and a lease in its place.

mod far;
mod uses;

use std::ops::RangeInclusive;

pub use self::far::FarResult;
use super::leases::{HELD, LEASE_MS};
use super::query::{Param, Query, Row, sql};
use super::{Reader, Result, Tx};

/// The columns that [`Prefix::decode`] reads.
const SELECT: &str =
    "SELECT value, radix, prefixes.result, prefixes.digits, integer_part, sha256, job_id, checks";

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CacheKey {
    /// In its canonical spelling.
    pub value: String,
    pub radix: u32,
}

/// The longest known digits of one value in one radix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prefix {
    pub key: CacheKey,
    pub result: i64,
    pub digits: u64,
    pub integer_part: String,
    pub sha256: String,
    /// The job that computed them, and the checks that they passed.
    pub job_id: String,
    pub checks: Vec<String>,
}

/// A chunk as it is stored, not yet checked. `crate::cache` gives the fields their meaning.
pub struct Chunk {
    pub number: u64,
    pub digits: u64,
    pub checksum: u32,
    pub counts: Vec<u8>,
    pub data: Vec<u8>,
}

/// A prefix, and some of its chunks in no order.
pub struct Found {
    pub prefix: Prefix,
    pub chunks: Vec<Chunk>,
    /// A bounded cache has marked the prefix for eviction.
    pub marked: bool,
}

impl CacheKey {
    fn decode(row: &Row) -> Result<Self> {
        Ok(Self {
            value: row.get(0)?,
            radix: row.unsigned(1)?,
        })
    }

    fn params(&self) -> [Param; 2] {
        [self.value.as_str().into(), self.radix.into()]
    }

    fn bind_to(&self, query: Query) -> Query {
        query.bind(self.value.as_str()).bind(self.radix)
    }
}

impl Prefix {
    fn decode(row: &Row) -> Result<Self> {
        Ok(Self {
            key: CacheKey::decode(row)?,
            result: row.get(2)?,
            digits: row.unsigned(3)?,
            integer_part: row.get(4)?,
            sha256: row.get(5)?,
            job_id: row.get(6)?,
            checks: row.get::<&str>(7)?.lines().map(str::to_owned).collect(),
        })
    }
}

impl Chunk {
    fn decode(row: &Row) -> Result<Self> {
        Ok(Self {
            number: row.unsigned(8)?,
            digits: row.unsigned(9)?,
            checksum: row.unsigned(10)?,
            counts: row.get(11)?,
            data: row.get(12)?,
        })
    }
}

impl Reader<'_> {
    pub async fn prefix(&mut self, key: &CacheKey) -> Result<Option<Prefix>> {
        self.first(
            key.bind_to(sql(SELECT).push(" FROM prefixes WHERE value = $1 AND radix = $2")),
            Prefix::decode,
        )
        .await
    }

    /// The first `limit` prefixes after `key`, by value and then radix.
    pub async fn prefixes_after(&mut self, key: &CacheKey, limit: usize) -> Result<Vec<Prefix>> {
        let query = sql(SELECT)
            .push(" FROM prefixes WHERE (value, radix) > ($1, $2) ORDER BY value, radix LIMIT $3");
        self.all(key.bind_to(query).bind(limit), Prefix::decode)
            .await
    }

    /// The prefix as it is now, and those of these chunks of it that can be read.
    /// This is one statement, so a longer result that is published meanwhile does not come between.
    pub async fn chunks(
        &mut self,
        key: &CacheKey,
        numbers: RangeInclusive<u64>,
    ) -> Result<Option<Found>> {
        let (first, last) = numbers.into_inner();
        let between = |query: Query| query.push("BETWEEN $3 AND $4").bind(first).bind(last);
        self.find(key, between).await
    }

    /// The same for a list of one or more.
    pub async fn scattered_chunks(
        &mut self,
        key: &CacheKey,
        numbers: &[u64],
    ) -> Result<Option<Found>> {
        let list = numbers.iter().copied().map(Param::from);
        self.find(key, |query| query.push("IN ").push_rows([list]))
            .await
    }

    async fn find(
        &mut self,
        key: &CacheKey,
        numbers: impl FnOnce(Query) -> Query,
    ) -> Result<Option<Found>> {
        let query = key.bind_to(sql(SELECT)).push(
            ", number, chunks.digits, checksum, counts, data, marked_at
             FROM prefixes LEFT JOIN chunks ON chunks.result = prefixes.result AND number ",
        );
        let query = numbers(query).push(" WHERE value = $1 AND radix = $2");
        let rows = self.rows(query).await?;
        let Some(first) = rows.first() else {
            return Ok(None);
        };
        let chunks = rows.iter().filter_map(|row| Chunk::decode(row).ok());
        Ok(Some(Found {
            prefix: Prefix::decode(first)?,
            chunks: chunks.collect(),
            marked: first.get::<Option<i64>>(13)?.is_some(),
        }))
    }

    pub async fn cached_digits(&mut self) -> Result<u64> {
        self.number(sql(
            "SELECT CAST(coalesce(sum(digits), 0) AS BIGINT) FROM prefixes",
        ))
        .await
    }

    /// Some results that no prefix has, and that nothing is writing. An attempt that is over never runs again.
    pub async fn garbage(&mut self) -> Result<Vec<i64>> {
        let query = sql("
            SELECT id FROM results
            WHERE published = 0 AND NOT EXISTS (
                SELECT 1 FROM jobs WHERE jobs.id = job_id AND jobs.attempt = results.attempt AND state = 'running')
            AND NOT ");
        let query = query.push(HELD).push(" LIMIT 64");
        self.all(query, |row| row.get(0)).await
    }
}

impl Tx {
    /// The result that holds an attempt's chunks, which is started if there is none.
    pub async fn result_of(&mut self, job_id: &str, attempt: u32) -> Result<i64> {
        // There are two if a commit that seemed to have failed went through later.
        let query =
            sql("SELECT min(id) FROM results WHERE published = 0 AND job_id = $1 AND attempt = $2");
        let query = query.bind(job_id).bind(attempt);
        if let Some(Some(id)) = self.read().first(query, |row| row.get(0)).await? {
            return Ok(id);
        }
        let query =
            sql("INSERT INTO results (job_id, attempt, published) VALUES ($1, $2, 0) RETURNING id");
        let query = query.bind(job_id).bind(attempt);
        Ok(self.read().number(query).await?.cast_signed())
    }

    /// Keeps a result that has no running job from being garbage, for the length of a lease.
    pub async fn lease_result(&mut self, result: i64) -> Result<()> {
        let query =
            sql("UPDATE results SET lease_until = (SELECT now FROM clock) + $1 WHERE id = $2");
        self.execute(query.bind(LEASE_MS).bind(result)).await
    }

    /// Ends the leases of a copy's unpublished results.
    pub async fn release_results(&mut self, id: &str) -> Result<()> {
        let query = sql("UPDATE results SET lease_until = 0 WHERE published = 0 AND job_id = $1");
        self.execute(query.bind(id)).await
    }

    /// How many chunks a result has, and the sum of their checksums.
    pub async fn count_chunks(&mut self, result: i64) -> Result<(u64, u64)> {
        let query = sql(
            "SELECT count(*), CAST(coalesce(sum(checksum), 0) AS BIGINT) FROM chunks WHERE result = $1",
        );
        let decode = |row: &Row| Ok((row.unsigned(0)?, row.unsigned(1)?));
        let counts = self.read().first(query.bind(result), decode).await?;
        Ok(counts.unwrap_or_default())
    }

    /// Adds one or more chunks to a result, or replaces them.
    pub async fn put_chunks(&mut self, result: i64, chunks: Vec<Chunk>) -> Result<()> {
        let rows = chunks.into_iter().map(|chunk| -> [Param; 6] {
            let Chunk {
                number,
                digits,
                checksum,
                counts,
                data,
            } = chunk;
            [
                result.into(),
                number.into(),
                digits.into(),
                checksum.into(),
                counts.into(),
                data.into(),
            ]
        });
        let query = sql("INSERT INTO chunks (result, number, digits, checksum, counts, data) VALUES ").push_rows(rows).push(
            " ON CONFLICT (result, number) DO UPDATE
              SET digits = excluded.digits, checksum = excluded.checksum, counts = excluded.counts, data = excluded.data",
        );
        self.execute(query).await
    }

    /// Reads a prefix, and keeps others from changing or creating it until this transaction ends.
    pub async fn lock_prefix(&mut self, key: &CacheKey) -> Result<Option<Prefix>> {
        self.lock(format!("ludolph prefix {} {}", key.radix, key.value))
            .await?;
        self.read().prefix(key).await
    }

    /// Sets a prefix, which must be locked and not exist.
    pub async fn insert_prefix(&mut self, prefix: &Prefix) -> Result<()> {
        let query = sql("
            INSERT INTO prefixes (value, radix, result, digits, integer_part, sha256, job_id, checks, stored_at, read_at)
            SELECT $1, $2, $3, $4, $5, $6, $7, $8, now, now FROM clock");
        let query = (prefix
            .key
            .bind_to(query)
            .bind(prefix.result)
            .bind(prefix.digits))
        .bind(prefix.integer_part.as_str())
        .bind(prefix.sha256.as_str())
        .bind(prefix.job_id.as_str())
        .bind(prefix.checks.join("\n"));
        self.run(query).await?;
        self.execute(
            sql("UPDATE results SET published = 1, lease_until = 0 WHERE id = $1")
                .bind(prefix.result),
        )
        .await
    }

    /// Sets the checks of a locked prefix.
    pub async fn set_checks(&mut self, result: i64, checks: &[String]) -> Result<()> {
        let query = sql("UPDATE prefixes SET checks = $1 WHERE result = $2");
        self.execute(query.bind(checks.join("\n")).bind(result))
            .await
    }

    /// Removes a locked prefix. Its chunks become garbage.
    pub async fn delete_prefix(&mut self, prefix: &Prefix) -> Result<()> {
        self.run(
            prefix
                .key
                .bind_to(sql("DELETE FROM prefixes WHERE value = $1 AND radix = $2")),
        )
        .await?;
        self.execute(sql("UPDATE results SET published = 0 WHERE id = $1").bind(prefix.result))
            .await
    }

    /// A collection takes this before it looks for garbage.
    pub async fn lock_garbage(&mut self) -> Result<()> {
        self.lock("ludolph garbage".into()).await
    }

    /// Deletes up to `limit` chunks of a result that is garbage, and with the last of them the result.
    /// Returns how many chunks went.
    pub async fn delete_garbage(&mut self, result: i64, limit: usize) -> Result<usize> {
        let query = sql("
            DELETE FROM chunks
            WHERE result = $1 AND number IN (SELECT number FROM chunks WHERE result = $1 LIMIT $2)
            RETURNING number");
        let deleted = self.run(query.bind(result).bind(limit)).await?.len();
        if deleted < limit {
            self.run(sql("DELETE FROM results WHERE id = $1").bind(result))
                .await?;
        }
        Ok(deleted)
    }
}
