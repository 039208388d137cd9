//! Small questions: a value or an identity, answered with a text and without a job.
//!
//! A question is planned and enclosed as a job is, by its fastest algorithm, but has no rows and
//! no checkpoints. Its goal has enough digits for every boundary at which its text would change.
//! That lets the method's representative stand for the value.

mod continued_fraction;
mod float;
mod positional;
mod style;

use std::cmp::Ordering::Less;
use std::sync::Arc;
use std::time::Duration;

use ludolph_arith::{self as arith, Cores, Settings};
use rug::Integer;

use self::float::F64;
use self::positional::{Number, rough_exponent};
use self::style::Format;
pub use self::style::{Style, StyleRequest};
use crate::attempt::{Attempt, Cost, Fuel, Goal, Method, Monitor, Radix, Work, faults};
use crate::ball::{Ball, Mag};
use crate::convert::{self, Powers};
use crate::driver::{self, Budget, Estimate, Failure, JobMethods, Requirements, whole_cost};
use crate::expression::{self, MAX_TEXT};
use crate::functions::Exact;
use crate::plan::Plan;
use crate::refusal::{Refusal, RefusalReason};
use crate::request::task::exceeded_limit;
use crate::request::value::MAX_SPELLING;

const BINARY: Radix = Radix(2);
/// A question that takes one thread less than this is quick.
const QUICK_SECONDS: f64 = 0.01;
/// The significant digits of the difference between the sides of a false identity.
const DIFFERENCE_DIGITS: u64 = 10;
/// These digits of a goal cover rounding, and an exponent that was estimated too high.
const SPARE_DIGITS: u64 = 3;
/// For significant digits, a value whose exponent is larger in size is computed times a power of
/// the radix, so that its size costs no precision.
const MOST_PLAIN_EXPONENT: i64 = 40;
/// By Lochs's theorem a term of almost any number's continued fraction needs 3.42 bits.
const TERM_BITS: f64 = 3.6;
/// The measured time of a continued fraction, in conversions of as many bits, and the memory of a term.
const TERMS_CONVERSIONS: f64 = 40.0;
const TERM_BYTES: u64 = 100;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Unanswered {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Failed(#[from] Failure),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub text: String,
    /// For an identity, whether its sides differ by less than a last place.
    pub holds: Option<bool>,
}

#[derive(Debug)]
pub struct Question {
    style: Style,
    is_identity: bool,
    /// The method computes the value over the radix to this power.
    scale: i64,
    method: Arc<dyn Method>,
    goal: Goal,
    cost: Cost,
}

/// Runs `work` on a new thread. There it can plan and answer any number of quick questions without
/// starting another thread, and cancelling `monitor` stops their planning too.
pub fn on_one_thread<T: Send>(
    cores: &Cores,
    monitor: &Monitor,
    work: impl FnOnce() -> T + Send,
) -> Result<T, Failure> {
    let settings = Settings {
        threads: 1,
        cancel: monitor.cancelled.clone(),
        ..Settings::new(cores.clone())
    };
    Ok(arith::run(settings, work)?)
}

impl Question {
    pub fn new(text: &str, style: Style) -> Result<Self, Unanswered> {
        let planned = arith::run_on_one_thread(|| {
            let planned = Self::plan(text, style);
            // A trial run that was cancelled may have made the plan a refusal.
            arith::poll_cancel();
            planned
        });
        Ok(planned.map_err(Failure::from)??)
    }

    fn plan(text: &str, style: Style) -> Result<Self, Refusal> {
        Refusal::check_length("value", text, MAX_TEXT)?;
        if text.trim().is_empty() {
            return Err(Refusal::new(
                RefusalReason::ValueRequired,
                "the value is empty",
            ));
        }
        let (expression, is_identity) = expression::parse_question(text, 2 * MAX_SPELLING)?;
        let mut plan = Plan::for_question(&expression)?;
        let Style {
            count,
            radix,
            format,
        } = style;
        let (mut scale, mut overflow) = (0, None);
        let goal = match format {
            _ if is_identity => Goal::new(radix, count + DIFFERENCE_DIGITS + SPARE_DIGITS),
            Format::Fixed { rounds } => Goal::new(radix, count + u64::from(rounds)),
            Format::Significant { .. } | Format::BFile => {
                let mut exponent = plan.first_bits().map_or(0, |x| rough_exponent(&x, radix));
                if exponent.abs() > MOST_PLAIN_EXPONENT {
                    plan = plan.scaled(radix.get(), -exponent)?;
                    scale = std::mem::take(&mut exponent);
                }
                Goal::new(
                    radix,
                    (count + SPARE_DIGITS)
                        .saturating_add_signed(-exponent)
                        .max(1),
                )
            }
            Format::ContinuedFraction { .. } => {
                Goal::new(BINARY, (TERM_BITS * count as f64) as u64 + 64)
            }
            Format::Float(format) => {
                let x = plan.first_bits();
                overflow = x.as_ref().and_then(|x| format.overflow(x));
                Goal::new(BINARY, format.places(x.map_or(Mag::ZERO, |x| x.lower())))
            }
            Format::DoubleDouble => {
                overflow = plan.first_bits().and_then(|x| F64.overflow(&x));
                Goal::new(BINARY, F64.places(Mag::ZERO))
            }
        };
        let mut fuel = Fuel::new(Work::REQUEST);
        let method = match overflow {
            Some(huge) => Arc::new(Exact(huge)),
            None => plan.charged(&mut fuel)?.method(&mut fuel)?,
        };
        let mut cost = whole_cost(&*method, goal);
        if !is_identity && matches!(format, Format::ContinuedFraction { .. }) {
            cost.phases
                .push(("terms", TERMS_CONVERSIONS * convert::seconds(goal)));
        }
        Ok(Self {
            style,
            is_identity,
            scale,
            method,
            goal,
            cost,
        })
    }

    /// Its expected time on one thread.
    pub fn time(&self) -> Duration {
        Duration::try_from_secs_f64(self.cost.seconds()).unwrap_or(Duration::MAX)
    }

    /// Whether it takes milliseconds, and less memory than planning may.
    pub fn is_quick(&self) -> bool {
        self.cost.seconds() < QUICK_SECONDS && self.cost.reaches_goal
    }

    /// The memory that it needs, with its text. Refuses it if that is more than `budget` has.
    pub fn admit(&self, budget: Budget) -> Result<u64, Refusal> {
        self.admit_at(self.goal, budget)
    }

    fn admit_at(&self, goal: Goal, budget: Budget) -> Result<u64, Refusal> {
        let job = JobMethods {
            method: self.method.clone(),
            verifier: None,
        };
        let text_bytes = match self.style.format {
            Format::ContinuedFraction { .. } => TERM_BYTES * self.style.count,
            _ => 2 * self.style.text_bytes(),
        };
        let needs = Requirements::new(&job, goal, Work::new(0, text_bytes));
        let Estimate { memory_bytes, .. } = needs.estimate(budget.threads);
        let too_long =
            (goal.bits() > 4 * Radix::HEX.max_digits() + 1000).then(|| "the arithmetic".to_owned());
        let Some(cause) = exceeded_limit(&needs, budget).or(too_long) else {
            return Ok(memory_bytes);
        };
        let (count, mebibytes) = (self.style.count, memory_bytes.div_ceil(1 << 20));
        let message =
            format!("{count} digits would need {mebibytes} MiB, and pass the limit set by {cause}");
        Err(Refusal::new(RefusalReason::TooManyDigits, message))
    }

    /// Computes the answer. A continued fraction with long terms needs more memory than it was
    /// admitted with, and may take up to `budget`.
    pub fn answer(
        &self,
        cores: &Cores,
        monitor: &Monitor,
        budget: Budget,
    ) -> Result<Answer, Unanswered> {
        let monitor = monitor.for_question();
        let work = || self.compute(&monitor, budget);
        let settings =
            || driver::settings(&self.cost, self.cost.seconds(), self.goal, cores, &monitor);
        let outcome = match self.is_quick() {
            true => arith::run_on_one_thread(work),
            false => arith::run(settings(), work),
        };
        outcome.map_err(Failure::from)?
    }

    fn compute(&self, monitor: &Monitor, budget: Budget) -> Result<Answer, Unanswered> {
        faults::at_start(self.goal);
        if let Format::ContinuedFraction { as_b_file } = self.style.format
            && !self.is_identity
        {
            let terms = self.terms(monitor, budget)?;
            let text = match as_b_file {
                true => positional::b_file(String::new(), 0, terms),
                false => continued_fraction::text(&terms),
            };
            return Ok(Answer { text, holds: None });
        }
        let whole = Attempt::new(self.goal, Cost::new([], 0.0), monitor);
        let read = |ball, powers, attempt: &Attempt<'_>| match self.is_identity {
            true => self.read_identity(ball, attempt),
            false => (self.read(ball, powers, attempt)).map(|text| Answer { text, holds: None }),
        };
        let answer = driver::decide(&*self.method, &whole, Some("question"), false, read);
        answer.map_err(|failure| match failure {
            Failure::Undecided(cause) if self.scale != 0 => {
                let (radix, scale) = (self.style.radix.get(), self.scale);
                Failure::Undecided(format!("in units of {radix}^{scale}, {cause}")).into()
            }
            failure => failure.into(),
        })
    }

    fn representative(&self, ball: Ball, goal: Goal) -> Number {
        Number {
            ball: self.method.representative(ball, goal),
            exact: self.method.exact().cloned(),
        }
    }

    /// The text of all numbers in `ball`, if they have the same one.
    fn read(&self, ball: Ball, powers: Option<Powers>, attempt: &Attempt<'_>) -> Option<String> {
        let (
            Style {
                count,
                radix,
                format,
            },
            goal,
        ) = (self.style, attempt.goal);
        let significant = |ball: Ball, rounds| {
            // Planning did not find the size of a value that is smaller than this, so the goal has
            // too few digits for a representative.
            let least = (count as f64 - goal.digits as f64) * radix.bits_per_digit();
            let number = match ball.lower().log2() >= least {
                true => self.representative(ball, goal),
                false => Number {
                    ball,
                    exact: self.method.exact().cloned(),
                },
            };
            let mut found = number.significant(count, rounds, attempt)?;
            found.exponent += self.scale;
            Some(found)
        };
        let ends = |ball| match self.representative(ball, goal) {
            Number { exact: Some(x), .. } => Some([x.clone(), x]),
            Number { ball, .. } => ball.rational_ends(),
        };
        match format {
            Format::Fixed { rounds } => self
                .representative(ball, goal)
                .fixed(count, rounds, powers, attempt),
            Format::Significant { rounds } => Some(significant(ball, rounds)?.text(radix)),
            Format::BFile => Some(significant(ball, false)?.b_file()),
            Format::Float(format) => format.text(&ends(ball)?),
            Format::DoubleDouble => float::double_double(&ends(ball)?),
            Format::ContinuedFraction { .. } => unreachable!("its precision depends on its terms"),
        }
    }

    fn read_identity(&self, ball: Ball, attempt: &Attempt<'_>) -> Option<Answer> {
        let Style { count, radix, .. } = self.style;
        let difference = self.representative(ball, attempt.goal);
        let in_last_places = Number {
            exact: None,
            ..difference.clone()
        }
        .abs()
        .shifted(radix, count as i64)
        .ball;
        let holds = (in_last_places - 1).sign()? == Less;
        let size = match holds {
            true => format!("less than {}^-{count}", radix.get()),
            // A difference that may be a tie at one length is none at the next.
            false => [DIFFERENCE_DIGITS, DIFFERENCE_DIGITS + 1]
                .into_iter()
                .find_map(|count| difference.clone().significant(count, true, attempt))?
                .text(radix),
        };
        Some(Answer {
            text: format!("the sides differ by {size}"),
            holds: Some(holds),
        })
    }

    /// The terms of the continued fraction. The terms that one precision gives show which to try next.
    fn terms(&self, monitor: &Monitor, budget: Budget) -> Result<Vec<Integer>, Unanswered> {
        let (method, count) = (&*self.method, self.style.count);
        if let Some(x) = method.exact() {
            return Ok(continued_fraction::of_rational(x, count));
        } else if let Some(cause) = method.why_undecidable() {
            return Err(Failure::Undecided(cause.to_owned()).into());
        }
        let (mut goal, mut known, mut last_bits) = (self.goal, None, 0);
        loop {
            let attempt = Attempt {
                enclosing_phase: Some("question"),
                ..Attempt::new(goal, method.cost(goal), monitor)
            };
            let terms = continued_fraction::of_ball(attempt.enclose(method), goal.bits(), count);
            let found = terms.len() as u64;
            if found == count {
                return Ok(terms);
            } else if known < Some(found) {
                // The next term may be as long as a job's retry would decide.
                let further = method.last_guard_bits(goal).unwrap_or(Goal::MAX_GUARD_BITS);
                (known, last_bits) = (Some(found), goal.digits + further);
            } else if goal.digits >= last_bits {
                return Err(Failure::Undecided(format!(
                    "term {} of the continued fraction is undecided: the value may be a fraction that ends there",
                    found + 1
                )).into());
            }
            let growth = (1.2 * count as f64 / (found + 1) as f64).clamp(1.5, 4.0);
            goal.digits = (goal.digits as f64 * growth) as u64;
            self.admit_at(goal, budget)?;
        }
    }
}
