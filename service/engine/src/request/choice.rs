//! From an algorithm's name and arguments to a method.

use std::sync::Arc;

use super::algorithms::{ALL, Algorithm, Offer, of_way};
use super::arguments::PiMethod;
use super::call::Call;
use super::value::Value;
use crate::attempt::Fuel;
use crate::attempt::Method;
use crate::expression::names;
use crate::plan::Plan;
use crate::refusal::{Refusal, RefusalReason};

/// The spelling under which jobs of this algorithm are stored. Empty text means pi's default. Like
/// [`canonical_value`](super::value::canonical_value), it plans nothing.
pub fn canonical_algorithm(name: &str) -> Result<String, Refusal> {
    let call = Call::parse("algorithm", name)?;
    let algorithm = find(&call, |_| true)?.unwrap_or(&ALL[0]);
    configure(algorithm, &call).map(|(spelling, _)| spelling)
}

/// The name of the algorithm, if `text` gives none of the arguments that it can take.
pub fn algorithm_family(text: &str) -> Option<&'static str> {
    let call = Call::parse("algorithm", text).ok()?;
    let algorithm = find(&call, |_| true).ok()??;
    (call.arguments.is_empty() && matches!(algorithm.offer, Offer::PiWith(..)))
        .then_some(algorithm.names[0])
}

/// An algorithm with its arguments, set to work on one value.
pub struct Choice {
    pub spelling: String,
    pub method: Arc<dyn Method>,
}

/// Empty text means the value's default. `verifies` says that `call` names the second algorithm.
pub fn choose(
    call: &Call<'_>,
    value: &Value,
    verifies: bool,
    fuel: &mut Fuel,
) -> Result<Choice, Refusal> {
    let suits = |name: &str| match name {
        "bbp" => verifies && value.is_pi(),
        name => value.algorithms().contains(&name),
    };
    let algorithm = find(call, suits)?.unwrap_or_else(|| default_for(value));
    let (spelling, for_pi) = configure(algorithm, call)?;
    let method = match (&algorithm.offer, for_pi) {
        (Offer::Values(way), _) if value.ways.contains(way) => {
            Plan::new(&value.expression, Some(*way))?.method(fuel)?
        }
        (_, Some(PiMethod::Ready(method))) if value.is_pi() => method,
        (_, Some(PiMethod::Salamin(k))) if value.is_pi() => Plan::salamin(&k)?.method(fuel)?,
        _ => return Err(unsuited(algorithm.names[0], "compute", value)),
    };
    Ok(Choice { spelling, method })
}

/// The fastest algorithm for `value`.
pub fn default_for(value: &Value) -> &'static Algorithm {
    of_way(value.ways[0])
}

/// The refusal of `name`, which cannot `verb` the value.
pub fn unsuited(name: &str, verb: &str, value: &Value) -> Refusal {
    let (able, usage) = (value.algorithms(), value.usage());
    let message = format!(
        "{name} cannot {verb} {usage}, whose algorithms are: {}",
        able.join(", ")
    );
    Refusal::new(RefusalReason::UnsupportedValue, message)
}

/// `None` for an empty name. The refusal of an unknown one suggests only names for which `suits` holds.
fn find(
    call: &Call<'_>,
    suits: impl Fn(&str) -> bool,
) -> Result<Option<&'static Algorithm>, Refusal> {
    if call.name.is_empty() {
        return Ok(None);
    }
    let is_named = |algorithm: &&Algorithm| algorithm.names.contains(&&*call.name);
    match ALL.iter().find(is_named) {
        None if call.name == "bbp" => {
            let message =
                "bbp finds only pi's last bits: name it in verify_with, and not as the algorithm";
            Err(Refusal::new(RefusalReason::UnknownAlgorithm, message))
        }
        None => {
            let known = ALL.iter().map(|algorithm| algorithm.names.to_vec());
            let known = known.chain([vec!["bbp"]]).filter(|names| suits(names[0]));
            let message = names::unknown("algorithm", call.typed, known);
            Err(Refusal::new(RefusalReason::UnknownAlgorithm, message))
        }
        found => Ok(found),
    }
}

/// The canonical spelling, and the method if the algorithm computes only pi.
fn configure(
    algorithm: &Algorithm,
    call: &Call<'_>,
) -> Result<(String, Option<PiMethod>), Refusal> {
    let name = algorithm.names[0];
    let plain = |method| call.bare(name).map(|()| (name.to_owned(), method));
    match algorithm.offer {
        Offer::Pi(method) => plain(Some(PiMethod::Ready(method()))),
        Offer::Values(_) => plain(None),
        Offer::PiWith(_, configure) => {
            let (arguments, method) = configure(call)?;
            let spelling = match &arguments[..] {
                [] => name.to_owned(),
                _ => format!("{name}({})", arguments.join(",")),
            };
            Ok((spelling, Some(method)))
        }
    }
}
