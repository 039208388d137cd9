//! Gauss's scheme (G) of Peter §4: the arithmetic-geometric mean (7.1), its five siblings, and the
//! elliptic integrals that it gives.

use std::sync::Arc;

use super::elliptic::{FirstKind, SecondKind};
use super::{Algorithm, Offer};
use crate::driver::Method;
use crate::means::{Compound, Scheme};
use crate::request::value::Expression;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "gauss",
    aliases: &[],
    description: "Gauss's scheme of two means, such as the arithmetic-geometric mean, and the complete elliptic integrals that it gives.",
    convergence: "quadratic",
    offer: Offer::Values(method),
};

fn method(expression: &Expression) -> Option<Arc<dyn Method>> {
    Some(match expression {
        Expression::Agm(a, b) => Arc::new(Compound::new(Scheme::AGM, a, b)),
        Expression::GaussMean(means, a, b) => Arc::new(Compound::new(Scheme::Gauss(*means), a, b)),
        Expression::EllipticK(k) => Arc::new(FirstKind(k.clone().square())),
        Expression::EllipticE(k) => Arc::new(SecondKind(k.clone().square())),
        _ => return None,
    })
}
