//! The `parts` and `blocks` tables: finished work that a later attempt may go on from.
//!
//! A part is `writing` until all its blocks are there, and then `whole`. When its job ends it is `dropped`,
//! or `kept` if the job was only interrupted. The next job of the same computation takes it over.
//! A failover may give an id out again, so none is remembered: a block's checksum names its part, and a write finds its part anew.

use super::query::{Row, sql};
use super::{Reader, Result, Tx};

/// A block is one write, and short enough that other writes get their turn. It fits SQLite's page cache,
/// and `malloc` reuses the memory of its copies. For larger blocks it would map new pages each time.
pub const BLOCK_BYTES: u64 = 1 << 20;
/// How long the parts of an interrupted job stay.
const KEPT_MS: i64 = 7 * 24 * 3600 * 1000;
/// How much all kept parts may take, unless those of the job that ended last take more by themselves.
const KEPT_BYTES: u64 = 10_000_000_000;
/// What a kept part counts for beside its bytes, which also bounds the number of small ones.
const PART_OVERHEAD: u64 = 100_000;
const MILLION: f64 = 1e6;

#[derive(Clone, Debug)]
pub struct PartName {
    pub job_id: String,
    pub computation: String,
    pub name: String,
    pub bytes: u64,
}

impl PartName {
    pub fn blocks(&self) -> u64 {
        self.bytes.div_ceil(BLOCK_BYTES)
    }

    fn checksum(&self, number: u64, data: &[u8]) -> u32 {
        let Self {
            computation,
            name,
            bytes,
            ..
        } = self;
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(format!("{computation} {name} {bytes} {number}\n").as_bytes());
        hasher.update(data);
        hasher.finalize()
    }

    fn decode(row: &Row) -> Result<Self> {
        Ok(Self {
            job_id: row.get(0)?,
            computation: row.get(1)?,
            name: row.get(2)?,
            bytes: row.get::<i64>(3)?.cast_unsigned(),
        })
    }

    /// The data of a row that ends, from `column`, in a block's checksum and data.
    fn check<'r>(&self, number: u64, row: &'r Row, column: usize) -> Option<&'r [u8]> {
        let (checksum, data) = (row.get::<i64>(column).ok()?, row.get(column + 1).ok()?);
        (checksum == i64::from(self.checksum(number, data))).then_some(data)
    }
}

impl Reader<'_> {
    pub async fn whole_parts(&mut self, job_id: &str) -> Result<Vec<PartName>> {
        let query = sql("
            SELECT DISTINCT job_id, computation, name, bytes FROM parts WHERE job_id = $1 AND state = 'whole'");
        self.all(query.bind(job_id), PartName::decode).await
    }

    /// Appends a block of a whole part. Returns false if it is missing or damaged.
    pub async fn read_block(
        &mut self,
        part: &PartName,
        number: u64,
        to: &mut Vec<u8>,
    ) -> Result<bool> {
        let query = sql("
            SELECT checksum, data FROM blocks WHERE number = $3 AND part = (
                SELECT min(id) FROM parts WHERE job_id = $1 AND name = $2 AND state = 'whole')");
        let query = query.bind(&*part.job_id).bind(&*part.name).bind(number);
        let rows = self.rows(query).await?;
        let data = rows.first().and_then(|row| part.check(number, row, 0));
        to.extend_from_slice(data.unwrap_or_default());
        Ok(data.is_some())
    }

    /// All of a job's whole parts, which have one block each, with its data unless that is damaged.
    pub async fn small_parts(&mut self, job_id: &str) -> Result<Vec<(PartName, Option<Vec<u8>>)>> {
        let query = sql("
            SELECT job_id, computation, name, bytes, checksum, data FROM parts LEFT JOIN blocks ON part = id
            WHERE job_id = $1 AND state = 'whole'");
        self.all(query.bind(job_id), |row| {
            let part = PartName::decode(row)?;
            let data = part.check(0, row, 4).map(<[u8]>::to_vec);
            Ok((part, data))
        })
        .await
    }

    /// Whether any part is kept, or is this job's, even one that is half written.
    pub async fn has_spare_parts(&mut self, job_id: &str) -> Result<bool> {
        let query = sql("SELECT count(*) FROM parts WHERE job_id = $1 OR state = 'kept'");
        Ok(self.number(query.bind(job_id)).await? > 0)
    }

    /// The share of its work that a job's parts save, as its last checkpoint gave it.
    pub async fn saved_share(&mut self, job_id: &str) -> Result<f64> {
        let query = sql(
            "SELECT coalesce(max(saved_ppm), 0) FROM parts WHERE job_id = $1 AND state = 'whole'",
        );
        Ok(self.number(query.bind(job_id)).await? as f64 / MILLION)
    }

    /// Some parts that no one will read.
    pub async fn dead_parts(&mut self) -> Result<Vec<i64>> {
        let query = sql("
            SELECT id FROM parts
            WHERE state <> 'whole' AND CASE state
                WHEN 'kept' THEN kept_until < (SELECT now FROM clock)
                WHEN 'writing' THEN NOT EXISTS (
                    SELECT 1 FROM jobs WHERE jobs.id = job_id AND jobs.attempt = parts.attempt AND jobs.state = 'running')
                ELSE TRUE END
            LIMIT 64");
        self.all(query, |row| row.get(0)).await
    }
}

impl Tx {
    /// Writes a block, and starts its part if need be.
    pub async fn put_block(
        &mut self,
        part: &PartName,
        attempt: u32,
        number: u64,
        data: Vec<u8>,
    ) -> Result<()> {
        let find = sql(
            "SELECT id FROM parts WHERE job_id = $1 AND name = $2 AND attempt = $3 AND bytes = $4 AND state = 'writing'",
        );
        let start = sql("
            INSERT INTO parts (job_id, name, attempt, bytes, computation, state)
            VALUES ($1, $2, $3, $4, $5, 'writing') RETURNING id");
        let [find, start] = [find, start].map(|query| {
            let query = query.bind(&*part.job_id).bind(&*part.name);
            query.bind(attempt).bind(part.bytes)
        });
        let id = match self.read().first(find, |row| row.unsigned(0)).await? {
            Some(id) => id,
            None => self.read().number(start.bind(&*part.computation)).await?,
        };
        let query = sql("
            INSERT INTO blocks (part, number, checksum, data) VALUES ($1, $2, $3, $4)
            ON CONFLICT (part, number) DO UPDATE SET checksum = excluded.checksum, data = excluded.data");
        let checksum = part.checksum(number, &data);
        self.execute(query.bind(id).bind(number).bind(checksum).bind(data))
            .await
    }

    /// Makes a part whole, if all its blocks are there.
    pub async fn finish_part(&mut self, part: &PartName, attempt: u32) -> Result<bool> {
        let query = sql("
            UPDATE parts SET state = 'whole'
            WHERE job_id = $1 AND name = $2 AND attempt = $3 AND state = 'writing'
              AND (SELECT count(*) FROM blocks WHERE part = parts.id) = $4
            RETURNING id");
        let query = query.bind(&*part.job_id).bind(&*part.name).bind(attempt);
        Ok(!self.run(query.bind(part.blocks())).await?.is_empty())
    }

    /// Returns the share as a later attempt will read it.
    pub async fn set_saved_share(&mut self, job_id: &str, share: f64) -> Result<f64> {
        let ppm = (share * MILLION) as u64;
        let query = sql("UPDATE parts SET saved_ppm = $2 WHERE job_id = $1 AND state = 'whole'");
        self.run(query.bind(job_id).bind(ppm)).await?;
        Ok(ppm as f64 / MILLION)
    }

    pub async fn drop_part(&mut self, part: &PartName) -> Result<()> {
        let query = sql("UPDATE parts SET state = 'dropped' WHERE job_id = $1 AND name = $2");
        let query = query.bind(&*part.job_id).bind(&*part.name);
        self.execute(query).await
    }

    /// Drops a job's parts, apart from those that are kept.
    pub async fn drop_parts(&mut self, job_id: &str) -> Result<()> {
        let query = sql("UPDATE parts SET state = 'dropped' WHERE job_id = $1 AND state <> 'kept'");
        self.execute(query.bind(job_id)).await
    }

    /// Lets a job's parts outlast it, and drops the oldest kept parts that are then over the limit.
    pub async fn keep_parts(&mut self, job_id: &str) -> Result<()> {
        let query = sql("
            UPDATE parts SET state = 'kept', kept_until = (SELECT now FROM clock) + $2
            WHERE job_id = $1 AND state = 'whole' RETURNING id");
        if self.run(query.bind(job_id).bind(KEPT_MS)).await?.is_empty() {
            return Ok(());
        }
        let query = sql("
            UPDATE parts SET state = 'dropped' WHERE id IN (
                SELECT id FROM parts WHERE state = 'kept' AND job_id <> $1 AND job_id IN (
                    SELECT job_id FROM (
                        SELECT job_id, sum(sum(bytes + $2)) OVER (ORDER BY max(kept_until) DESC, job_id DESC) AS total
                        FROM parts WHERE state = 'kept' GROUP BY job_id) AS newest_first
                    WHERE total > CAST($3 AS BIGINT))
                FOR UPDATE SKIP LOCKED)");
        let query = query.bind(job_id).bind(PART_OVERHEAD).bind(KEPT_BYTES);
        self.execute(query).await
    }

    pub async fn drop_kept_parts(&mut self) -> Result<()> {
        let query = sql("
            UPDATE parts SET state = 'dropped'
            WHERE id IN (SELECT id FROM parts WHERE state = 'kept' FOR UPDATE SKIP LOCKED)");
        self.execute(query).await
    }

    /// The other jobs that have parts of a computation, and are not running. With `commands`, this
    /// includes the jobs that commands run, since a command that was killed still seems to run.
    pub async fn idle_jobs_with_parts(
        &mut self,
        job_id: &str,
        computation: &str,
        commands: bool,
    ) -> Result<Vec<String>> {
        let query = sql("
            SELECT DISTINCT job_id FROM parts
            WHERE computation = $1 AND job_id <> $2 AND state IN ('whole', 'kept') AND NOT EXISTS (
                SELECT 1 FROM jobs WHERE jobs.id = job_id AND jobs.state = 'running'");
        let query = match commands {
            true => query.push(" AND (owner IS NULL OR EXISTS (SELECT 1 FROM units WHERE job = jobs.number AND worker <> owner))"),
            false => query,
        };
        let query = query.push(") ORDER BY job_id").bind(computation);
        self.read().all(query.bind(job_id), |row| row.get(0)).await
    }

    pub async fn move_parts(&mut self, from: &str, to: &str) -> Result<()> {
        let query = sql("
            UPDATE parts SET job_id = $2, state = 'whole', kept_until = NULL
            WHERE job_id = $1 AND state IN ('whole', 'kept')");
        self.execute(query.bind(from).bind(to)).await
    }

    /// Deletes a few blocks of a dead part, or the part with its last. Returns whether it was long.
    pub async fn delete_dead_part(&mut self, id: i64) -> Result<bool> {
        // Its state is set first, which also shuts out a job that would take it over.
        let query = sql(
            "UPDATE parts SET state = 'dropped' WHERE id = $1 AND state <> 'whole' RETURNING bytes",
        );
        let Some(bytes) = self
            .read()
            .first(query.bind(id), |row| row.get::<i64>(0))
            .await?
        else {
            return Ok(false);
        };
        let query = sql("
            DELETE FROM blocks WHERE part = $1 AND number IN (SELECT number FROM blocks WHERE part = $1 LIMIT 4)
            RETURNING number");
        if self.run(query.bind(id)).await?.len() < 4 {
            self.run(sql("DELETE FROM parts WHERE id = $1").bind(id))
                .await?;
        }
        Ok(bytes.cast_unsigned() > BLOCK_BYTES / 16)
    }
}
