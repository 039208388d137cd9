//! A checked request, and whether a server can afford it.

use std::sync::Arc;
use std::time::Duration;

use super::radix::Radix;
use super::refusal::Refusal;
use super::value::Value;
use super::{catalogue, names};
use crate::driver::cost::{self, Estimate};
use crate::driver::{Method, Verifier};

/// Products are twice as long as a result, and GMP's integers end at 2^37 bits: 4.1 · 10^10
/// decimals or 3.4 · 10^10 hex digits. The transforms reach a little further.
const MAX_DIGITS: u64 = 10_000_000_000;
/// How long a slow method may be expected to run.
const MAX_SLOW_TIME: Duration = Duration::from_secs(600);

/// A job as a client words it. Empty text and a radix of 0 mean the defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    pub value: &'a str,
    pub algorithm: &'a str,
    pub verify_with: &'a str,
    pub radix: u32,
    pub digits: u64,
}

/// What a server can spend on one job.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub memory_bytes: u64,
    pub threads: usize,
}

#[derive(Clone, Debug)]
pub struct Task {
    value: Value,
    algorithm: String,
    verify_with: Option<String>,
    radix: Radix,
    digits: u64,
    pub(crate) method: Arc<dyn Method>,
    pub(crate) verifier: Option<Verifier>,
}

impl Task {
    pub fn new(request: &Request<'_>) -> Result<Self, Refusal> {
        let value = Value::parse(request.value)?;
        let radix = Radix::new(request.radix)?;
        let algorithm = catalogue::find(request.algorithm)?;
        let digits = request.digits;
        if digits == 0 {
            return Err(Refusal::new(
                "ZERO_DIGITS",
                "the number of digits is 0, and must be at least 1",
            ));
        }
        if digits > MAX_DIGITS {
            let message =
                format!("{digits} digits are too many: the arithmetic's limit is {MAX_DIGITS}");
            return Err(Refusal::new("TOO_MANY_DIGITS", message));
        }
        let (verify_with, verifier) =
            match names::normalize("algorithm", request.verify_with)?.as_str() {
                "" => (None, None),
                "bbp" => (Some("bbp".to_owned()), Some(Verifier::Bbp)),
                _ => {
                    let second = catalogue::find(request.verify_with)?;
                    if second.name == algorithm.name {
                        let message = format!(
                            "{} cannot verify itself: name another algorithm",
                            second.name
                        );
                        return Err(Refusal::new("SAME_ALGORITHM", message));
                    }
                    (
                        Some(second.name.to_owned()),
                        Some(Verifier::Second(second.method())),
                    )
                }
            };
        let (algorithm, method) = (algorithm.name.to_owned(), algorithm.method());
        Ok(Self {
            value,
            algorithm,
            verify_with,
            radix,
            digits,
            method,
            verifier,
        })
    }

    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The canonical name, which is the value's default if the request named none.
    pub fn algorithm(&self) -> String {
        self.algorithm.clone()
    }

    pub fn verify_with(&self) -> Option<String> {
        self.verify_with.clone()
    }

    pub fn radix(&self) -> Radix {
        self.radix
    }

    pub fn digits(&self) -> u64 {
        self.digits
    }

    pub fn estimate(&self, threads: usize) -> Estimate {
        cost::estimate(self, self.digits, threads)
    }

    /// Refuses a task that needs more memory than `budget` has, or a slow one that is too long.
    pub fn admit(&self, budget: Budget) -> Result<(), Refusal> {
        let Some(cause) = self.excess(self.digits, budget) else {
            return Ok(());
        };
        let (digits, name, most) = (self.digits, &self.algorithm, self.max_digits(budget));
        let message =
            format!("{digits} digits are too many for {name}: the limit is {most}, set by {cause}");
        Err(Refusal::new("TOO_MANY_DIGITS", message))
    }

    /// The most digits with which this task would be admitted.
    pub(crate) fn max_digits(&self, budget: Budget) -> u64 {
        let (mut admitted, mut refused) = (0, MAX_DIGITS + 1);
        while refused - admitted > 1 {
            let middle = admitted.midpoint(refused);
            match self.excess(middle, budget) {
                None => admitted = middle,
                Some(_) => refused = middle,
            }
        }
        admitted
    }

    /// The limit that this task would pass with `digits` digits.
    fn excess(&self, digits: u64, budget: Budget) -> Option<String> {
        let estimate = cost::estimate(self, digits, budget.threads);
        if estimate.slow && estimate.time > MAX_SLOW_TIME {
            return Some("ten minutes' work".to_owned());
        }
        let mebibytes = budget.memory_bytes >> 20;
        (estimate.memory_bytes > budget.memory_bytes)
            .then(|| format!("this server's {mebibytes} MiB of memory"))
    }
}
