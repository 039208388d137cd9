//! Decides whether a job must run, or other work answers it.

use ludolph_proto::v1::{JobResult, JobSpec};

use super::lifecycle::Ending;
use super::planner::Planner;
use super::spec::Spec;
use crate::cache::{self, Summary, far};
use crate::error::{Error, Reason};
use crate::store::{JobRow, Reader, Result, Reuse, Store, Tx, Wait};

/// A job waits for a longer one only if that has at most this many times its digits and its cost.
const MAX_LEADER_RATIO: u32 = 2;

/// Where the digits that would answer a job came from.
pub struct Source {
    job_id: String,
    checks: Vec<String>,
    /// What the digits must hash to, where that is known.
    sha256: Option<String>,
    /// The digits themselves, if they are a stored far result.
    far_digits: Option<String>,
    /// The spec of the job that did the work, if that is still stored.
    spec: Option<JobSpec>,
}

/// The last position that a job asks for.
pub fn reach(spec: &JobSpec) -> u64 {
    spec.digits + spec.start.saturating_sub(1)
}

/// Whether the cached prefix reaches a job's last digit.
pub async fn is_cached(reader: &mut Reader<'_>, spec: &Spec) -> Result<bool> {
    let prefix = reader.prefix(&spec.key()).await?;
    Ok(prefix.is_some_and(|prefix| prefix.digits >= reach(&spec.message)))
}

/// What in the cache answers a job, if anything does.
async fn source(reader: &mut Reader<'_>, spec: &Spec) -> Result<Option<Source>> {
    if spec.reuse() == Reuse::Never {
        return Ok(None);
    }
    let prefix = reader.prefix(&spec.key()).await?;
    let prefix = prefix.filter(|prefix| prefix.digits >= reach(&spec.message));
    let (job_id, checks, far_digits) = match prefix {
        Some(prefix) if spec.reuse() == Reuse::Prefix => (prefix.job_id, prefix.checks, None),
        _ if spec.message.start > 0 => match reader.far_result(&spec.message).await? {
            Some(far) if spec.verify_with().is_empty() || !far.checks.is_empty() => {
                (far.job_id, far.checks, Some(far.digits))
            }
            _ => return Ok(None),
        },
        Some(_) => return earlier_run(reader, spec).await,
        None => return Ok(None),
    };
    let job = reader.job(&job_id).await?.map(|row| row.job);
    let job = job.unwrap_or_default();
    Ok(Some(Source {
        job_id: job.id,
        checks,
        sha256: None,
        far_digits,
        spec: job.spec,
    }))
}

async fn earlier_run(reader: &mut Reader<'_>, spec: &Spec) -> Result<Option<Source>> {
    let algorithm = spec.work.algorithm();
    let run = reader.earlier_run(&spec.message, &algorithm).await?;
    Ok(run.and_then(|JobRow { job, .. }| {
        let result = job.result?;
        Some(Source {
            job_id: job.id,
            checks: result.checks,
            sha256: Some(result.sha256),
            far_digits: None,
            spec: job.spec,
        })
    }))
}

/// What in the cache answers a job, with the checks that count. This may plan a value.
pub async fn find_source(
    store: &Store,
    planner: &Planner,
    account: &str,
    spec: &Spec,
) -> Result<Option<Source>> {
    let Some(mut source) = source(&mut store.read(), spec).await? else {
        return Ok(None);
    };
    // Results stored by version 0.1.0 list a verification among the checks even if it has a caveat.
    if let Some(run) = source.spec.take()
        && source.checks.contains(&run.verify_with)
        && let Ok(planned) = planner.parse(account, run.clone()).await?
        && planned.work.check_caveat().is_some()
    {
        source.checks.retain(|check| *check != run.verify_with);
    }
    Ok(Some(source))
}

/// What a job should wait for: the cache, a running job, or else a worker.
pub async fn triage(tx: &mut Tx, spec: &Spec) -> Result<Wait> {
    // The running job is looked for first. If it ends just before that, the cache has its digits by the second look.
    let leader = match spec.reuse() {
        Reuse::Never => return Ok(Wait::Worker),
        Reuse::Prefix if spec.message.start == 0 => {
            let max_digits = spec.message.digits.saturating_mul(MAX_LEADER_RATIO.into());
            let max_cost = spec.cost().saturating_mul(MAX_LEADER_RATIO);
            tx.running_prefix(&spec.message, max_digits, max_cost)
                .await?
        }
        _ => {
            tx.running_twin(&spec.message, &spec.work.algorithm(), &spec.verify_with())
                .await?
        }
    };
    Ok(match source(&mut tx.read(), spec).await? {
        Some(_) => Wait::Cache,
        None => leader.map_or(Wait::Worker, Wait::Job),
    })
}

/// What came of reading a job's digits from the cache.
pub enum CacheRead {
    Read(JobResult),
    /// The job fails.
    Damaged(Ending),
    /// They have been deleted.
    Gone,
}

impl CacheRead {
    pub async fn of(store: &Store, spec: &Spec, source: &Source) -> Result<Self> {
        let JobSpec { start, digits, .. } = spec.message;
        match &source.far_digits {
            _ if start == 0 => Self::of_prefix(store, spec).await,
            Some(digits) => Ok(Self::Read(far::job_result(digits.clone()))),
            None => {
                let digits = cache::read_range(store, &spec.key(), start, digits).await;
                Self::classify(digits.map(far::job_result))
            }
        }
    }

    async fn of_prefix(store: &Store, spec: &Spec) -> Result<Self> {
        let summary = Summary::of_cached(store, &spec.key(), spec.message.digits).await;
        Self::classify(summary.map(|Summary { head, tail, sha256 }| JobResult {
            head,
            tail,
            sha256,
            ..Default::default()
        }))
    }

    fn classify(read: cache::Result<JobResult>) -> Result<Self> {
        match read {
            Ok(result) => Ok(Self::Read(result)),
            Err(cache::Error::OutOfRange { .. }) => Ok(Self::Gone),
            Err(cache::Error::Store(error))
                if !matches!(error, crate::store::Error::Damaged(_)) =>
            {
                Err(error)
            }
            Err(error) => Ok(Self::Damaged(Error::from(error).into())),
        }
    }

    /// How the job ends, or none if it must run after all.
    pub fn ending(&self, source: Source) -> Option<Ending> {
        let read = match self {
            Self::Read(read) => read.clone(),
            Self::Damaged(ending) => return Some(ending.clone()),
            Self::Gone => return None,
        };
        if source
            .sha256
            .is_some_and(|expected| expected != read.sha256)
        {
            let message = format!(
                "the cached digits are not the ones that job {} computed",
                source.job_id
            );
            return Some(Error::new(Reason::CacheMismatch, message).into());
        }
        let (source_job_id, checks) = (source.job_id, source.checks);
        Some(Ending::Cached(JobResult {
            cached: true,
            source_job_id,
            checks,
            ..read
        }))
    }
}
