//! The `far_results` table: hex digits of pi from a position, which stay when their job is deleted.

use ludolph_proto::v1::{Job, JobResult, JobSpec};

use super::CacheKey;
use crate::store::query::sql;
use crate::store::{Error, Reader, Result, Tx, record};

pub struct FarResult {
    /// The job that computed the digits. It may have been deleted.
    pub job_id: String,
    pub digits: String,
    /// Empty if the job was not verified.
    pub checks: Vec<String>,
}

impl Reader<'_> {
    /// The stored result for the spec's position and count. A damaged one counts as missing.
    pub async fn far_result(&mut self, spec: &JobSpec) -> Result<Option<FarResult>> {
        let query = sql("SELECT record FROM far_results WHERE start = $1 AND digits = $2");
        let query = query.bind(spec.start).bind(spec.digits);
        let job = match self.first(query, |row| row.message::<Job>(0)).await {
            Err(Error::Damaged(_)) => {
                tracing::error!(start = spec.start, "stored far digits are damaged");
                None
            }
            job => job?,
        };
        let place = |spec: &JobSpec| (spec.start, spec.digits);
        let job = job.filter(|job| job.spec.as_ref().map(place) == Some(place(spec)));
        Ok(job.and_then(|job| {
            let JobResult { digits, checks, .. } = job.result?;
            Some(FarResult {
                job_id: job.id,
                digits,
                checks,
            })
        }))
    }
}

impl Tx {
    /// Stores a result, in place of any other for that position and count.
    pub async fn put_far_result(&mut self, spec: &JobSpec, result: FarResult) -> Result<()> {
        let job = Job {
            id: result.job_id,
            spec: Some(JobSpec {
                start: spec.start,
                digits: spec.digits,
                ..Default::default()
            }),
            result: Some(JobResult {
                digits: result.digits,
                checks: result.checks,
                ..Default::default()
            }),
            ..Default::default()
        };
        let query = sql("
            INSERT INTO far_results (start, digits, record) VALUES ($1, $2, $3)
            ON CONFLICT (start, digits) DO UPDATE SET record = excluded.record");
        let query = query.bind(spec.start).bind(spec.digits);
        self.execute(query.bind(record::seal(&job))).await
    }

    /// Deletes a value's prefix and far results, and returns whether it had any.
    pub async fn delete_value(&mut self, key: &CacheKey) -> Result<bool> {
        let prefix = self.lock_prefix(key).await?;
        if let Some(prefix) = &prefix {
            self.delete_prefix(prefix).await?;
        }
        let mut far = Vec::new();
        if (key.value.as_str(), key.radix) == ("pi", 16) {
            far = (self.run(sql("DELETE FROM far_results RETURNING start"))).await?;
        }
        Ok(prefix.is_some() || !far.is_empty())
    }
}
