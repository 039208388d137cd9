//! From an algorithm's name and arguments to a method.

use std::sync::Arc;

use super::arguments::{self, PiMethod};
use super::call::AlgorithmCall;
use super::value::Value;
use crate::algorithm_table::{Algorithm, Computes};
use crate::attempt::{Fuel, Method};
use crate::expression::names;
use crate::plan::Plan;
use crate::refusal::{Refusal, RefusalReason};

/// The spelling under which jobs of this algorithm are stored. Empty text means pi's default. Like
/// [`canonical_value`](super::value::canonical_value), it only parses.
pub fn canonical_algorithm(name: &str) -> Result<String, Refusal> {
    let call = AlgorithmCall::parse(name)?;
    // Jobs of far digits are stored under this name.
    if call.name == "bbp" {
        return call.check_no_arguments("bbp").map(|()| call.name);
    }
    let algorithm = find(&call, |_| true)?.unwrap_or(Algorithm::Chudnovsky);
    configure(algorithm, &call).map(|(spelling, _)| spelling)
}

/// If `text` names an algorithm that takes arguments, but gives none, returns that algorithm's
/// name.
pub fn algorithm_family(text: &str) -> Option<&'static str> {
    let call = AlgorithmCall::parse(text).ok()?;
    let algorithm = find(&call, |_| true).ok()??;
    (call.arguments.is_empty() && matches!(algorithm.row().computes, Computes::PiWith(..)))
        .then_some(algorithm.name())
}

/// An algorithm's canonical spelling, and its method for one value.
pub struct ChosenAlgorithm {
    pub spelling: String,
    pub method: Arc<dyn Method>,
}

/// Sets up the algorithm that `call` names for `value`, or the value's default if the name is
/// empty. `verifies` says that `call` names the verifier. The plan by the default is taken from
/// `fastest`, if that still has it. Its lowering has been charged already.
pub fn choose(
    call: &AlgorithmCall<'_>,
    value: &Value,
    verifies: bool,
    fastest: &mut Option<Plan>,
    fuel: &mut Fuel,
) -> Result<ChosenAlgorithm, Refusal> {
    let suits = |name: &str| match name {
        "bbp" => verifies && value.is_pi(),
        name => value.algorithms().contains(&name),
    };
    let algorithm = find(call, suits)?.unwrap_or_else(|| value.default_algorithm());
    let (spelling, for_pi) = configure(algorithm, call)?;
    let method = match for_pi {
        None if value.offered.contains(&algorithm) => {
            match fastest.take_if(|_| algorithm == value.default_algorithm()) {
                Some(plan) => plan.method(fuel)?,
                None => Plan::new(&value.expression, Some(algorithm))?
                    .charged(fuel)?
                    .method(fuel)?,
            }
        }
        Some(PiMethod::Ready(method)) if value.is_pi() => method,
        Some(PiMethod::Salamin(k)) if value.is_pi() => {
            Plan::salamin(&k)?.charged(fuel)?.method(fuel)?
        }
        _ => return Err(unsupported(algorithm.name(), "compute", value)),
    };
    Ok(ChosenAlgorithm { spelling, method })
}

/// The refusal of `name`, which cannot `verb` the value.
pub fn unsupported(name: &str, verb: &str, value: &Value) -> Refusal {
    let (able, usage) = (value.algorithms(), value.usage());
    let message = format!(
        "{name} cannot {verb} {usage}, whose algorithms are: {}",
        able.join(", ")
    );
    Refusal::new(RefusalReason::UnsupportedValue, message)
}

/// Looks up the algorithm, or returns `None` for an empty name. The refusal of an unknown name
/// suggests only those for which `suits` holds.
fn find(
    call: &AlgorithmCall<'_>,
    suits: impl Fn(&str) -> bool,
) -> Result<Option<Algorithm>, Refusal> {
    if call.name.is_empty() {
        return Ok(None);
    }
    let is_named = |algorithm: &Algorithm| algorithm.row().names.contains(&&*call.name);
    match Algorithm::ALL.iter().copied().find(is_named) {
        None if call.name == "bbp" => {
            let message = "bbp finds only pi's last bits: name it in verify_with or --verify-with, and not as the algorithm";
            Err(Refusal::new(RefusalReason::UnknownAlgorithm, message))
        }
        None => {
            let known = Algorithm::ALL.iter().map(|it| it.row().names.to_vec());
            let known = known.chain([vec!["bbp"]]).filter(|names| suits(names[0]));
            let message = names::unknown("algorithm", call.typed, known);
            Err(Refusal::new(RefusalReason::UnknownAlgorithm, message))
        }
        found => Ok(found),
    }
}

/// The canonical spelling, and the method if the algorithm computes only pi.
fn configure(
    algorithm: Algorithm,
    call: &AlgorithmCall<'_>,
) -> Result<(String, Option<PiMethod>), Refusal> {
    let name = algorithm.name();
    let plain = |method| {
        call.check_no_arguments(name)
            .map(|()| (name.to_owned(), method))
    };
    match algorithm.row().computes {
        Computes::Pi(method) => plain(Some(PiMethod::Ready(method()))),
        Computes::Functions => plain(None),
        Computes::PiWith(family, _) => {
            let (arguments, method) = arguments::read(family, call)?;
            let spelling = match &arguments[..] {
                [] => name.to_owned(),
                _ => format!("{name}({})", arguments.join(",")),
            };
            Ok((spelling, Some(method)))
        }
    }
}
