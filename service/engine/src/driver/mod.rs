//! The one driver of every method: precision, retries, verification, progress and cancelling.

mod estimate;

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use ludolph_arith::{self as arith, Cores, Sealed, Settings, StopReason};

use self::estimate::seconds_after;
pub use self::estimate::{Budget, Estimate, Requirements, whole_cost};
use crate::attempt::{Attempt, Cost, Goal, Method, Monitor, faults};
use crate::ball::{Ball, Precision, Rounding};
use crate::convert::{self, Digits, Powers};
use crate::pi::bbp;
use crate::refusal::quote;

/// Products are never cut into parts to save less memory than this.
const LEAST_SCRATCH_BYTES: f64 = 16e6;

/// Nor does a thread get less than this, with which products of up to 40,000 limbs have their
/// fastest transform.
const THREAD_SCRATCH_BYTES: f64 = 3e6;

/// A job that is expected to take less than this records no intermediate results until a checkpoint
/// is requested.
const LEAST_KEPT_SECONDS: f64 = 0.1;

/// A job that is expected to take less than this, such as pi to 5,000 digits, starts only one
/// thread. On Zen 3 a second thread saves at most 0.1 ms at that size.
const LEAST_SHARED_SECONDS: f64 = 3e-4;

/// A method, and the check that a client asked for.
#[derive(Clone, Debug)]
pub struct JobMethods {
    pub method: Arc<dyn Method>,
    pub verifier: Option<Verifier>,
}

#[derive(Clone, Debug)]
pub enum Verifier {
    Bbp,
    /// Another algorithm, with its canonical spelling.
    Second(String, Arc<dyn Method>),
}

impl JobMethods {
    pub fn verify_with(&self) -> Option<String> {
        self.verifier.as_ref().map(|verifier| match verifier {
            Verifier::Bbp => "bbp".to_owned(),
            Verifier::Second(spelling, _) => spelling.clone(),
        })
    }

    /// Why the verifier does not count as a check of the algorithm named `first`.
    pub fn caveat(&self, first: &str) -> Option<String> {
        let Some(Verifier::Second(_, second)) = &self.verifier else {
            return None;
        };
        if self.method.exact().is_some() {
            return Some("the value is an exact fraction, so neither algorithm runs".to_owned());
        }
        let (ours, theirs) = (self.method.subcomputations(), second.subcomputations());
        let shared = ours.into_iter().rfind(|part| theirs.contains(part))?;
        Some(format!(
            "it shares {shared} with {first}, so a fault there would not show"
        ))
    }
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub digits: Digits,
    /// The checks that ran, and passed. A verification that has a caveat is not among them.
    pub checks: Vec<String>,
    pub phases: Vec<(String, Duration)>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    #[error("the job was cancelled")]
    Cancelled,
    #[error("{0}")]
    Undecided(String),
    #[error("{0} failed its check: suspect this machine's memory, processor or disk")]
    CheckFailed(&'static str),
    #[error("the verification by {0} arrived at other digits")]
    Mismatch(String),
    #[error("the swap failed: {0}")]
    SwapFailed(String),
    #[error("the computation panicked: {0}")]
    Panicked(String),
}

impl From<arith::SwapFailure> for Failure {
    fn from(failure: arith::SwapFailure) -> Self {
        StopReason::from(failure).into()
    }
}

impl From<StopReason> for Failure {
    fn from(stop: StopReason) -> Self {
        match stop {
            StopReason::Cancelled => Self::Cancelled,
            StopReason::CheckFailed(operation) => Self::CheckFailed(operation),
            StopReason::SwapFailed(cause) => Self::SwapFailed(cause),
            StopReason::Panicked(message) => Self::Panicked(message),
        }
    }
}

pub fn run(
    job: &JobMethods,
    goal: Goal,
    cores: &Cores,
    monitor: &Monitor,
) -> Result<Outcome, Failure> {
    let cost = whole_cost(&*job.method, goal);
    let speedup = cost.speedup(cores.usable());
    let total_work = cost.seconds() + seconds_after(job, goal, speedup);
    {
        let mut state = monitor.state();
        (state.speedup, state.total_work) = (speedup, total_work);
    }
    if cost.seconds() >= LEAST_KEPT_SECONDS {
        monitor.memo.enable();
    }
    monitor.enter(cost.phases[0].0);
    let settings = settings(&cost, total_work, goal, cores, monitor);
    let outcome = arith::run(settings, || compute(job, goal, monitor));
    monitor.memo.clear();
    outcome?
}

/// The threads and the scratch memory for a method of this `cost`, in a run of `seconds` on one thread.
pub fn settings(
    cost: &Cost,
    seconds: f64,
    goal: Goal,
    cores: &Cores,
    monitor: &Monitor,
) -> Settings {
    Settings {
        threads: match seconds < LEAST_SHARED_SECONDS {
            true => 1,
            false => cores.threads(),
        },
        cancel: monitor.cancelled.clone(),
        swap: monitor.swap().cloned(),
        scratch_limit: (cost.scratch * goal.number_bytes())
            .max(LEAST_SCRATCH_BYTES)
            .max(THREAD_SCRATCH_BYTES * cores.threads() as f64) as u64,
        ..Settings::new(cores.clone())
    }
}

fn compute(job: &JobMethods, goal: Goal, monitor: &Monitor) -> Result<Outcome, Failure> {
    faults::at_start(goal);
    let whole = Attempt::new(goal, Cost::new([], 0.0), monitor);
    let first = |attempt: &Attempt<'_>| {
        let with_bbp = matches!(job.verifier, Some(Verifier::Bbp));
        let mut digits = decide(
            &*job.method,
            attempt,
            None,
            with_bbp,
            truncated(&*job.method),
        )?;
        faults::on_digits("digit", goal, &mut digits.packed);
        Ok::<_, Failure>(digits)
    };
    let digits = match &job.verifier {
        Some(Verifier::Second(name, method)) if job.method.exact().is_none() => {
            let expected = whole.try_stage("digits", |attempt| {
                first(attempt).map(|mut it| as_number(&mut it))
            })?;
            let mut digits = decide(
                &**method,
                &whole,
                Some("verification"),
                false,
                truncated(&**method),
            )?;
            let found = as_number(&mut digits);
            if found.0 != expected.0 || *found.1 != *expected.1 {
                return Err(Failure::Mismatch(name.clone()));
            }
            digits
        }
        _ => first(&whole)?,
    };

    let defaults = [
        ("products-mod-p", monitor.checked_a_product()),
        ("series-mod-p", monitor.state().has_a_series),
        ("numbers-mod-p", true),
        ("conversion-mod-p", true),
    ];
    let ran = defaults.map(|(name, ran)| ran.then(|| name.to_owned()));
    let asked = job.verify_with().filter(|_| job.caveat("").is_none());
    Ok(Outcome {
        digits,
        checks: ran.into_iter().flatten().chain(asked).collect(),
        phases: monitor.finish(),
    })
}

/// The integer part, and the packed digits as one long number, in which form a checkpoint can share
/// them.
fn as_number(digits: &mut Digits) -> (String, Sealed) {
    let len = digits.packed.len();
    digits.packed.reserve_exact(len.next_multiple_of(8) - len);
    digits.packed.resize(len.next_multiple_of(8), 0);
    let number = Sealed::integer_of(digits.packed.as_chunks().0);
    digits.packed.truncate(len);
    (digits.integer_part.clone(), number.into())
}

/// Reads a job's digits from a ball of `method`.
fn truncated(method: &dyn Method) -> impl Fn(Ball, Option<Powers>, &Attempt<'_>) -> Option<Digits> {
    |ball, powers, attempt| {
        convert::digits(method.representative(ball, attempt.goal), powers, attempt)
    }
}

/// Runs `method`, with ever more guard bits, until `read` finds that all numbers in its ball give
/// the same result. Idle threads may have worked out the powers for a conversion meanwhile.
pub fn decide<T>(
    method: &dyn Method,
    whole: &Attempt<'_>,
    enclosing_phase: Option<&'static str>,
    with_bbp: bool,
    read: impl Fn(Ball, Option<Powers>, &Attempt<'_>) -> Option<T>,
) -> Result<T, Failure> {
    if let Some(cause) = method.why_undecidable() {
        return Err(Failure::Undecided(cause.to_owned()));
    }
    let start = |_: &Attempt<'_>| whole.goal.guard_bits;
    whole.steps(&[], start, |guard_bits, n, step| {
        let goal = Goal {
            guard_bits,
            ..whole.goal
        };
        let attempt = Attempt {
            goal,
            cost: whole_cost(method, goal),
            enclosing_phase: enclosing_phase.or((n > 1).then_some("retry")),
            ..*step
        };
        if n > 1 {
            attempt.monitor.state().total_work += attempt.cost.seconds();
        }
        let enclose = || attempt.stage("result", |attempt| attempt.enclose(method));
        let (ball, powers) = match attempt.has_idle_threads(goal.bits()) {
            true => arith::beside(enclose, || convert::powers(goal)),
            false => (enclose(), None),
        };
        let confirmed =
            |attempt: &Attempt<'_>| bbp::confirms(&ball, attempt).then_some(()).ok_or(());
        if with_bbp && attempt.try_stage("bbp", confirmed).is_err() {
            return Break(Err(Failure::Mismatch("bbp".to_owned())));
        }
        let rough = ball.at(Precision(
            ball.upper().ceiling().clamp(0, 1 << 17) as u64 + 256,
        ));
        let radius = ball.radius().max(goal.tolerance());
        attempt.phase("conversion");
        if let Some(result) = read(ball, powers, &attempt) {
            return Break(Ok(result));
        }
        match method.last_guard_bits(whole.goal) {
            Some(last) if guard_bits < last => Continue(last),
            None if guard_bits < Goal::MAX_GUARD_BITS => Continue(2 * guard_bits),
            _ => Break(Err(undecided(&rough, radius.log2()))),
        }
    })
}

/// The failure for a value that is within about 2^`log2_radius` of a digit boundary.
fn undecided(rough: &Ball, log2_radius: f64) -> Failure {
    // The conversion has looked at all but the last two of those decimals.
    let decimals = (-log2_radius * std::f64::consts::LOG10_2 - 2.0).floor();
    if decimals < 1.0 {
        return Failure::Undecided("the value could not be enclosed closely enough".to_owned());
    }
    let text = rough.decimals(Rounding::Nearest);
    let number = match text.trim_end_matches('0').trim_end_matches('.') {
        short if short.len() + 10 < text.len() => short.to_owned(),
        _ => format!("{text}…"),
    };
    Failure::Undecided(format!(
        "the value is within 10^-{decimals} of {}, where its digits change, and may be exactly that",
        quote(&number).trim_matches('"')
    ))
}
