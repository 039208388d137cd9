//! From the terms of an infinite series to its node, or to the reason why it has none.

use rug::Rational;

use super::scalar::{Scalar, Symbolic};
use super::series_terms::{SeriesKind, SeriesTerms};
use super::term::{Factored, HypergeometricTerm};
use super::{geometric, rational, telescopes};
use crate::refusal::{Refusal, RefusalReason};
use crate::symbolic::Bound::{Above, Below};
use crate::symbolic::{Builder, Lowered};

/// How a series behaves far out.
enum Convergence {
    /// The ratio of its terms tends to this number, which is below 1 in size if it is rational.
    Geometric(Scalar),
    /// Its terms fall as a power of the index, and fast enough.
    Slow,
    /// With the degree and the size of its ratio, by which the fastest of several is found.
    Diverges(i64, Rational),
    Unknown,
}

/// The refusal of a series whose tail we cannot bound. `cause` says why.
pub fn no_proof(label: &str, cause: &str) -> Refusal {
    let cause = format!("has no bound on its tail that we can prove: {cause}");
    Refusal::of(RefusalReason::NoProof, label, &cause)
}

pub fn diverges(label: &str) -> Refusal {
    Refusal::of(RefusalReason::SeriesDiverges, label, "diverges")
}

/// `head` plus the sums of `terms` from 0 on. No two have the same ratio, and no factor of a
/// ratio or of a denominator has a whole root that is not negative.
pub fn sum(head: Scalar, terms: &[HypergeometricTerm], graph: &mut dyn Builder) -> Lowered<Scalar> {
    let kinds = terms.iter().map(|term| convergence(term, graph));
    let kinds = kinds.collect::<Lowered<Vec<_>>>()?;
    let mut speeds = Vec::from_iter(kinds.iter().filter_map(|kind| match kind {
        Convergence::Diverges(degree, size) => Some((degree, size)),
        _ => None,
    }));
    speeds.sort();
    let is_open = |kind: &&Convergence| match kind {
        Convergence::Geometric(limit) => limit.exact().is_none(),
        kind => matches!(kind, Convergence::Unknown),
    };
    let open = kinds.iter().filter(is_open).count();
    // Parts that diverge might cancel, unless one outgrows the others.
    let unproven = no_proof(
        graph.label(),
        "the ratio of its terms is not shown to end below 1 in size",
    );
    match speeds[..] {
        [] => {}
        [.., second, fastest] if second == fastest => return Err(unproven),
        _ => {
            return Err(if open == 0 {
                diverges(graph.label())
            } else {
                unproven
            });
        }
    }
    let mut total = head;
    for (term, kind) in terms.iter().zip(kinds) {
        let is_rational = term.ratio.is_constant() && matches!(kind, Convergence::Slow);
        match &kind {
            Convergence::Geometric(Scalar::Node(limit)) => {
                let is_certain = open == 1 && never_ends(term, graph)?;
                let refusal = if is_certain {
                    &diverges(graph.label())
                } else {
                    &unproven
                };
                graph.require_or(*limit, &[Above(-1), Below(1)], refusal)?;
            }
            Convergence::Geometric(_) | Convergence::Slow => {}
            _ => return Err(unproven),
        }
        total = match (telescopes::sum(term, graph)?, kind) {
            (Some(sum), _) => sum.plus(&total, graph)?,
            _ if is_rational => rational::sum(term, graph)?.plus(&total, graph)?,
            (_, Convergence::Slow) => return Err(unproven),
            _ => geometric_sum(term, SeriesKind::Convergent, &total, graph)?,
        };
    }
    Ok(total)
}

/// `head` plus the series of `term`, whose convergence or remainder the caller answers for.
pub fn geometric_sum(
    term: &HypergeometricTerm,
    kind: SeriesKind<Scalar>,
    head: &Scalar,
    graph: &mut dyn Builder,
) -> Lowered<Scalar> {
    let HypergeometricTerm { value, ratio } = term.with_polynomial_value(graph)?;
    let terms = SeriesTerms {
        a: Symbolic::product(&value.above, graph)?,
        x: ratio.scale,
        p: ratio.above,
        q: ratio.below,
        kind,
    };
    geometric::sum(terms, [head, &value.scale], graph)
}

/// Whether it is shown that the term is not zero from some point on, and has the degrees that it
/// seems to have. An irrational coefficient might be zero, or put a root at a whole number.
fn never_ends(term: &HypergeometricTerm, graph: &mut dyn Builder) -> Lowered<bool> {
    let leading = term.value.leading(graph)?;
    let leading = leading
        .times(&term.ratio.leading(graph)?, graph)?
        .node(graph);
    let is_nonzero = graph
        .enclose(leading)?
        .is_some_and(|ball| ball.sign().is_some());
    Ok(is_nonzero && term.ratio.above.iter().all(|f| f.exact().is_some()))
}

fn convergence(term: &HypergeometricTerm, graph: &mut dyn Builder) -> Lowered<Convergence> {
    let (degree, limit) = (term.ratio.excess(), term.ratio.leading(graph)?);
    let size = limit.exact().map(|limit| limit.clone().abs());
    let size = match size {
        _ if degree < 0 || limit.is(0) => return Ok(Convergence::Geometric(0.into())),
        size if degree > 0 => size.unwrap_or_default(),
        Some(size) if size > 1 => size,
        Some(size) if size == 1 => match power_of_index(&term.ratio) {
            // Gauss's test: the terms behave as k to this power.
            Some(power) if power.clone() + term.value.excess() + i32::from(limit.is(1)) < 0 => {
                return Ok(Convergence::Slow);
            }
            Some(_) => size,
            None => return Ok(Convergence::Unknown),
        },
        _ => return Ok(Convergence::Geometric(limit)),
    };
    Ok(match never_ends(term, graph)? {
        true => Convergence::Diverges(degree, size),
        false => Convergence::Unknown,
    })
}

/// The c for which the ratio is its limit times 1 + c/k + …
fn power_of_index(ratio: &Factored) -> Option<Rational> {
    let all = |factors: &[Symbolic]| -> Option<Rational> {
        let part = |f: &Symbolic| {
            Some(Rational::from(
                f.0[f.degree() - 1].exact()? / f.leading().exact()?,
            ))
        };
        factors.iter().map(part).sum()
    };
    Some(all(&ratio.above)? - all(&ratio.below)?)
}
