//! Checks what a client asks for, and spells it canonically.

use std::time::Duration;

use ludolph_engine::far::Far;
use ludolph_engine::{Budget, Estimate, Request, Task};
use ludolph_proto::v1::JobSpec;
use uuid::Uuid;

use crate::error::{Error, Reason, Result};
use crate::store::{CacheKey, JobRow, Reuse};
use crate::time::duration;

/// As `verify_with`, this asks for no second algorithm.
const NONE: &str = "none";

/// A valid job.
#[derive(Clone, Debug)]
pub struct Spec {
    pub work: Workload,
    pub timeout: Option<Duration>,
    /// The request in its canonical spelling. Its algorithms stay empty if none was named.
    pub message: JobSpec,
    /// If the algorithm is not proven, `work` includes a verification by one that is, and this is the
    /// same task without it. That is enough when the cache has all the digits to compare with.
    pub unproven: Option<Box<Task>>,
}

#[derive(Clone, Debug)]
pub enum Workload {
    /// All digits up to a count, on one worker.
    Prefix(Box<Task>),
    /// A few digits from a position, in ranges that any workers may share.
    Far(Far),
}

impl Workload {
    pub fn algorithm(&self) -> String {
        match self {
            Self::Prefix(task) => task.algorithm(),
            Self::Far(far) => far.algorithm(),
        }
    }

    pub fn estimate(&self, threads: usize) -> Estimate {
        match self {
            Self::Prefix(task) => task.estimate(threads),
            Self::Far(far) => far.estimate(threads),
        }
    }

    /// The estimate in memory, or with a swap if only that lets the job fit `budget`.
    pub fn estimate_within(&self, budget: Budget) -> Estimate {
        match self {
            Self::Prefix(task) => task.estimate_within(budget),
            Self::Far(far) => far.estimate(budget.threads),
        }
    }

    /// This is slow if it refuses, because it plans the value again to name a faster algorithm.
    pub fn admit(&self, budget: Budget) -> Result<()> {
        match self {
            Self::Prefix(task) => Ok(task.admit(budget)?),
            Self::Far(_) => Ok(()),
        }
    }

    pub fn fits(&self, budget: Budget) -> bool {
        match self {
            Self::Prefix(task) => task.fits(budget),
            Self::Far(_) => true,
        }
    }

    pub fn check_caveat(&self) -> Option<String> {
        match self {
            Self::Prefix(task) => task.check_caveat(),
            Self::Far(_) => None,
        }
    }

    /// How many units of work the job starts with.
    pub fn units(&self) -> u32 {
        match self {
            Self::Prefix(_) => 1,
            Self::Far(far) => far.ranges(),
        }
    }
}

impl Spec {
    /// Plans the value, which may take a second unless the spec [`is_plain`].
    pub fn parse(spec: &JobSpec) -> Result<Self> {
        let opts_out = spec.verify_with.trim().eq_ignore_ascii_case(NONE);
        let named = if opts_out {
            ""
        } else {
            spec.verify_with.trim()
        };
        let mut request = Request {
            verify_with: named,
            ..request(spec)
        };
        let mut unproven = None;
        let (value, radix, verify_with, work) = if spec.start == 0 {
            let mut task = Box::new(Task::new(&request)?);
            let (value, radix) = (task.value().to_string(), task.radix().get());
            let verify_with = task.verify_with();
            if let Some(proof) = task.required_verifier() {
                request.verify_with = proof;
                unproven = Some(std::mem::replace(&mut task, Task::new(&request)?.into()));
            }
            (value, radix, verify_with, Workload::Prefix(task))
        } else {
            if named.is_empty() && !opts_out {
                request.verify_with = "bbp";
            }
            let far = Far::new(&request, spec.start)?;
            let verify_with = match opts_out {
                true => Some(NONE.into()),
                false => far.verify_with().filter(|_| !named.is_empty()),
            };
            ("pi".into(), spec.radix, verify_with, Workload::Far(far))
        };
        let timeout = match spec.timeout.map(duration) {
            Some(None | Some(Duration::ZERO)) => {
                let message = "a timeout must be above zero and below 10,000 years; leave it unset for no limit";
                return Err(Error::new(Reason::InvalidTimeout, message));
            }
            timeout => timeout.flatten(),
        };
        let message = JobSpec {
            algorithm: if spec.algorithm.trim().is_empty() {
                String::new()
            } else {
                work.algorithm()
            },
            value,
            radix,
            verify_with: verify_with.unwrap_or_default(),
            ..*spec
        };
        Ok(Self {
            work,
            timeout,
            message,
            unproven,
        })
    }

    /// The verification that an earlier run must have passed to answer this job, or empty.
    pub fn verify_with(&self) -> String {
        match &self.work {
            Workload::Prefix(_) => self.message.verify_with.clone(),
            Workload::Far(far) => far.verify_with().unwrap_or_default(),
        }
    }

    pub fn key(&self) -> CacheKey {
        CacheKey {
            value: self.message.value.clone(),
            radix: self.message.radix,
        }
    }

    /// A client that names an algorithm wants its timings, and one that names a check wants it made. So
    /// only an equal run answers those jobs.
    pub fn reuse(&self) -> Reuse {
        match &self.message {
            JobSpec {
                recompute: true, ..
            } => Reuse::Never,
            JobSpec {
                algorithm,
                verify_with,
                ..
            } if algorithm.is_empty() && matches!(&**verify_with, "" | NONE) => Reuse::Prefix,
            _ => Reuse::Run,
        }
    }

    /// The estimated time on one thread.
    pub fn cost(&self) -> Duration {
        self.work.estimate(1).time
    }
}

/// Whether a spec has only bare names, which take no time to plan.
pub fn is_plain(spec: &JobSpec) -> bool {
    request(spec).is_trivial()
}

fn request(spec: &JobSpec) -> Request<'_> {
    Request {
        value: &spec.value,
        algorithm: &spec.algorithm,
        verify_with: &spec.verify_with,
        radix: spec.radix,
        digits: spec.digits,
    }
}

/// What a stored job asks for. Far digits are verified as was decided at their submit, since their
/// saved sums depend on that.
pub fn of_job(row: &JobRow) -> JobSpec {
    let mut spec = row.spec().clone();
    if spec.start > 0 && row.verify_with.is_empty() {
        spec.verify_with = NONE.into();
    }
    spec
}

/// A job's id as it is stored. Text that is no id names no job, and does not reach the database.
pub fn job_id(text: &str) -> Result<String> {
    Uuid::try_parse(text.trim())
        .map(|id| id.to_string())
        .map_err(|_| Error::no_such_job(text))
}
