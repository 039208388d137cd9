//! Exact sums, by Gosper's algorithm.
//!
//! Let term k be a(k)·h(k), where h(k + 1)/h(k) = p(k)/q(k). If a polynomial y has
//! a(k) = p(k)·y(k + 1) − q(k − 1)·y(k), then the terms are the differences of q(k − 1)·y(k)·h(k).
//! That is at most about k times the term, or about the term if they alternate. So it tends to 0 in a
//! convergent series, whose sum is −q(−1)·y(0).

use super::scalar::{Scalar, Symbolic};
use super::term::{HypergeometricTerm, degree};
use crate::symbolic::{Builder, Lowered};

/// The sum of a convergent series, if it has rational coefficients and telescopes.
pub fn sum(term: &HypergeometricTerm, graph: &mut dyn Builder) -> Lowered<Option<Scalar>> {
    let term = term.with_polynomial_value(graph)?.absorbed(false, graph)?;
    let mut rest = Symbolic::product(&term.value.above, graph)?;
    let order = degree(&term.ratio.below);
    if !term.ratio.is_exact() || rest.exact().is_none() || rest.degree() + 1 < order {
        return Ok(None);
    }
    let p = term.ratio.numerator(graph)?;
    let minus_q = Symbolic::product(&term.ratio.below, graph)?;
    let minus_q = minus_q.at_line(1, -1, graph)?.scaled(-1, graph)?;
    // What y = k^i gives has the degree that y = 1 gives, plus i. A still higher power could lose
    // its leading term, but its differences would not tend to 0.
    let (mut images, mut parts) = (Vec::new(), [p, minus_q.clone()]);
    for _ in parts[0].plus(&parts[1], graph)?.degree()..=rest.degree() {
        images.push(parts[0].plus(&parts[1], graph)?);
        parts[0] = Symbolic::new([1, 1]).times(&parts[0], graph)?;
        parts[1] = Symbolic::new([0, 1]).times(&parts[1], graph)?;
    }
    let mut constant = Scalar::from(0);
    for image in images.iter().rev() {
        let leading = image.leading().recip(graph)?;
        constant = rest.coefficient(image.degree()).times(&leading, graph)?;
        let part = image.scaled(constant.clone(), graph)?.scaled(-1, graph)?;
        rest = rest.plus(&part, graph)?;
    }
    let sum = minus_q.coefficient(0).times(&constant, graph)?;
    let sum = sum.times(&term.value.scale, graph)?;
    Ok(rest.0.is_empty().then_some(sum))
}
