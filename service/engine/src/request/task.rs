//! A checked request, and whether a server can afford it.

use std::time::Duration;

use ludolph_arith::Cores;

use super::algorithm::{self, ChosenAlgorithm};
use super::call::AlgorithmCall;
use super::value::Value;
use crate::attempt::{Fuel, Work};
use crate::attempt::{Goal, Monitor, Radix};
use crate::driver::{self, Budget, Estimate, Failure, JobMethods, Outcome, Requirements, Verifier};
use crate::expression::names;
use crate::function_table::FUNCTIONS;
use crate::plan::Plan;
use crate::refusal::{Refusal, RefusalReason};
use crate::symbolic::Function;

/// How long a slow method may be expected to run.
const MAX_SLOW_TIME: Duration = Duration::from_secs(15 * 60);
/// The price of parsing a byte of a request, with the arithmetic that the parser allows for it.
const BYTE_NANOS: u64 = 1000;
/// The search for a task's limit takes at least this many steps, which finds the limit to within a
/// tenth.
const LEAST_PROBES: u64 = 8;

/// A job as a client wrote it. Empty text and a radix of 0 mean the defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    pub value: &'a str,
    pub algorithm: &'a str,
    pub verify_with: &'a str,
    pub radix: u32,
    pub digits: u64,
}

impl Request<'_> {
    /// Whether it has only plain names, such as `euler-gamma` by `sweeney`. [`Task::new`] plans
    /// such a request in a few milliseconds, and may take up to a second for any other.
    pub fn is_trivial(&self) -> bool {
        let is_constant = |function: &&Function| {
            let rest = |name| names::strip(self.value.trim(), name);
            function.spellings().any(|name| rest(name) == Some(""))
        };
        (self.value.is_empty() || FUNCTIONS.iter().any(is_constant))
            && !self.algorithm.contains('(')
            && !self.verify_with.contains('(')
    }
}

#[derive(Clone, Debug)]
pub struct Task {
    value: Value,
    algorithm: String,
    goal: Goal,
    pub(crate) job: JobMethods,
    pub(crate) planning: Work,
    requirements: Requirements,
}

/// Computes `task`. It blocks, on threads of its own, and frees all its memory before it returns.
pub fn run(task: &Task, cores: &Cores, monitor: &Monitor) -> Result<Outcome, Failure> {
    monitor.begin(task.computation());
    driver::run(&task.job, task.goal, cores, monitor)
}

impl Radix {
    /// Zero means 10.
    pub fn new(radix: u32) -> Result<Self, Refusal> {
        match radix {
            0 => Ok(Self::DECIMAL),
            2..=16 => Ok(Self(radix)),
            _ => Err(Refusal::new(
                RefusalReason::InvalidRadix,
                format!("the radix must be from 2 to 16, not {radix}"),
            )
            .with_limit(16)),
        }
    }
}

impl Task {
    pub fn new(request: &Request<'_>) -> Result<Self, Refusal> {
        Self::with_fuel(request, Fuel::new(Work::REQUEST))
    }

    fn with_fuel(request: &Request<'_>, mut fuel: Fuel) -> Result<Self, Refusal> {
        let (value, plan) = Value::planned(request.value)?;
        let bytes = request.value.len() + request.algorithm.len() + request.verify_with.len();
        fuel.spend(Work::time(BYTE_NANOS * bytes as u64));
        let mut fastest = Some(plan.charged(&mut fuel)?);
        let radix = Radix::new(request.radix)?;
        let algorithm = algorithm::choose(
            &AlgorithmCall::parse(request.algorithm)?,
            &value,
            false,
            &mut fastest,
            &mut fuel,
        )?;
        let digits = request.digits;
        if digits == 0 {
            let message = "the number of digits is 0, and must be at least 1";
            return Err(Refusal::new(RefusalReason::ZeroDigits, message));
        }
        let most = radix.max_digits();
        if digits > most {
            let fastest = value.default_algorithm().name();
            let message = format!(
                "{digits} digits are too many: the arithmetic's limit is {most}, and each \
                 algorithm has its own in the list of algorithms, where {fastest} is the fastest"
            );
            return Err(Refusal::new(RefusalReason::TooManyDigits, message).with_limit(most));
        }
        let verifier = verifier(
            request.verify_with,
            &value,
            &algorithm,
            &mut fastest,
            &mut fuel,
        )?;
        let ChosenAlgorithm { spelling, method } = algorithm;
        let (goal, job) = (Goal::new(radix, digits), JobMethods { method, verifier });
        Ok(Self {
            value,
            algorithm: spelling,
            goal,
            requirements: Requirements::new(&job, goal, fuel.spent),
            planning: fuel.spent,
            job,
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
        self.job.verify_with()
    }

    /// The algorithm that must verify this task before its digits count as proven: the value's default,
    /// if the task's own series has no published proof and nothing verifies it yet.
    pub fn required_verifier(&self) -> Option<&'static str> {
        let is_unproven = self.job.verifier.is_none() && self.value.is_unproven_by(&self.algorithm);
        is_unproven.then(|| self.value.default_algorithm().name())
    }

    /// Names what is computed, alike on any node, with any threads and kernel. A run uses only
    /// parts of its own computation.
    pub fn computation(&self) -> String {
        let (digits, radix) = (self.digits(), self.radix().get());
        let (value, algorithm) = (&self.value, &self.algorithm);
        let verified = self
            .verify_with()
            .map(|name| format!(", verified by {name}"));
        let verified = verified.unwrap_or_default();
        format!("{digits} digits of {value} in radix {radix} by {algorithm}{verified}")
    }

    /// Why `verify_with` will not be among the outcome's checks, as a sentence.
    pub fn check_caveat(&self) -> Option<String> {
        let second = self.verify_with()?;
        let cause = self.job.caveat(without_arguments(&self.algorithm))?;
        let name = without_arguments(&second);
        Some(format!(
            "The verification by {name} does not count as a check: {cause}."
        ))
    }

    pub fn radix(&self) -> Radix {
        self.goal.radix
    }

    pub fn digits(&self) -> u64 {
        self.goal.digits
    }

    pub fn estimate(&self, threads: usize) -> Estimate {
        self.requirements.estimate(threads)
    }

    /// The estimate in memory, or with a swap if only that lets the task fit `budget`.
    pub fn estimate_within(&self, budget: Budget) -> Estimate {
        self.requirements.within(budget)
    }

    /// Whether [`Self::admit`] would accept it. This plans nothing.
    pub fn fits(&self, budget: Budget) -> bool {
        exceeded_limit(&self.requirements, budget).is_none()
    }

    /// Refuses a task that needs more memory than `budget` has, or a slow one that is too long.
    /// To name a faster algorithm, a refusal plans the value again, with what is left of the request's fuel.
    pub fn admit(&self, budget: Budget) -> Result<(), Refusal> {
        let Some(cause) = exceeded_limit(&self.requirements, budget) else {
            return Ok(());
        };
        let mut name = without_arguments(&self.algorithm).to_owned();
        if let Some(second) = &self.verify_with() {
            name = format!("{name} verified by {}", without_arguments(second));
        }
        let (digits, most) = (self.digits(), self.max_digits(budget));
        let mut message =
            format!("{digits} digits are too many for {name}: the limit is {most}, set by {cause}");
        if let Some(fastest) = self.fastest() {
            let (name, most) = (&fastest.algorithm, fastest.max_digits(budget));
            let alone = self.job.verifier.as_ref().map_or("", |_| " alone");
            message += &format!("; {name}{alone} is faster, and reaches {most}");
        }
        let mut refusal = Refusal::new(RefusalReason::TooManyDigits, message).with_limit(most);
        self.add_needs(&mut refusal, budget);
        Err(refusal)
    }

    /// Says what would let it run, if it lacks only memory.
    fn add_needs(&self, refusal: &mut Refusal, budget: Budget) {
        let memory_bytes = self.estimate(budget.threads).memory_bytes;
        if !self.fits(Budget {
            memory_bytes,
            ..budget
        }) {
            return;
        }
        let mebibytes = |bytes: u64| bytes.div_ceil(1 << 20);
        refusal.message += &format!("; this job needs {} MiB of memory", mebibytes(memory_bytes));
        refusal.needs.push(("memory_bytes", memory_bytes));
        if let Some(Estimate { swap_bytes, .. }) = self.requirements.with_swap(budget) {
            refusal.message += &format!(", or {} MiB of disk with --swap", mebibytes(swap_bytes));
            refusal.needs.push(("swap_bytes", swap_bytes));
        }
    }

    /// The task for the same digits by the default algorithm without a verifier, unless this task
    /// is already that.
    fn fastest(&self) -> Option<Self> {
        let is_default = self.algorithm == self.value.default_algorithm().name();
        (!is_default || self.job.verifier.is_some()).then_some(())?;
        let mut fuel = Fuel::new(Work::REQUEST);
        fuel.spend(self.planning);
        let request = Request {
            value: &self.value.to_string(),
            radix: self.radix().get(),
            digits: self.digits(),
            ..Request::default()
        };
        let mut fastest = Self::with_fuel(&request, fuel).ok()?;
        fastest.planning.nanos -= self.planning.nanos;
        fastest.planning.bytes -= self.planning.bytes;
        Some(fastest)
    }

    /// The most digits with which this task would be admitted. Each step of the search prices the
    /// task again, which takes up to a tenth as long as planning it. So a task that took long to
    /// plan gets fewer steps, and its result may be a little low.
    pub(crate) fn max_digits(&self, budget: Budget) -> u64 {
        let (mut admitted, mut refused) = (0, self.radix().max_digits() + 1);
        let mut probes = LEAST_PROBES.max(2 * Work::REQUEST.nanos / self.planning.nanos.max(1));
        while refused - admitted > 1 && probes > 0 {
            let middle = ((admitted + 1) as f64 * refused as f64).sqrt() as u64;
            let middle = middle.clamp(admitted + 1, refused - 1);
            let requirements =
                Requirements::new(&self.job, Goal::new(self.radix(), middle), self.planning);
            match exceeded_limit(&requirements, budget) {
                None => admitted = middle,
                Some(_) => refused = middle,
            }
            probes -= 1;
        }
        admitted
    }
}

/// The limit that `requirements` would pass.
pub fn exceeded_limit(requirements: &Requirements, budget: Budget) -> Option<String> {
    let estimate = requirements.within(budget);
    if !estimate.reaches_goal {
        return Some("the least term of an asymptotic series".to_owned());
    }
    if estimate.slow && estimate.time > MAX_SLOW_TIME {
        return Some("15 minutes' work".to_owned());
    }
    let swap = match budget.swap_bytes >> 20 {
        0 => String::new(),
        mebibytes => format!(" and the {mebibytes} MiB of swap"),
    };
    let mebibytes = budget.memory_bytes >> 20;
    (estimate.memory_bytes > budget.memory_bytes)
        .then(|| format!("the {mebibytes} MiB of memory{swap} for jobs"))
}

/// The check that `text` asks for.
fn verifier(
    text: &str,
    value: &Value,
    first: &ChosenAlgorithm,
    fastest: &mut Option<Plan>,
    fuel: &mut Fuel,
) -> Result<Option<Verifier>, Refusal> {
    let call = AlgorithmCall::parse(text)?;
    match call.name.as_str() {
        "" => Ok(None),
        "bbp" if !value.is_pi() => Err(algorithm::unsupported("bbp", "verify", value)),
        "bbp" => call.check_no_arguments("bbp").map(|()| Some(Verifier::Bbp)),
        _ => {
            let ChosenAlgorithm { spelling, method } =
                algorithm::choose(&call, value, true, fastest, fuel)?;
            if spelling == first.spelling {
                let name = without_arguments(&spelling);
                let message = format!("{name} cannot verify itself: name another algorithm");
                return Err(Refusal::new(RefusalReason::SameAlgorithm, message));
            }
            Ok(Some(Verifier::Second(spelling, method)))
        }
    }
}

/// An algorithm's name alone, because its arguments may be too long for a message.
fn without_arguments(spelling: &str) -> &str {
    spelling.split_once('(').map_or(spelling, |(name, _)| name)
}
