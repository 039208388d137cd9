//! Archimedes' polygons (Peter §1), and the values that the same scheme (A) gives (§4 and §5).

use std::sync::Arc;

use rug::Rational;

use super::{Algorithm, Offer};
use crate::driver::Method;
use crate::means::{Compound, Means, Scheme};
use crate::request::value::Expression;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "archimedes",
    aliases: &[],
    description: "Polygons of 3·2^n sides inside and around a circle, and the same scheme of two means for other values. It encloses them from both sides.",
    convergence: "0.60 digits a step",
    offer: Offer::Values(method),
};

fn method(expression: &Expression) -> Option<Arc<dyn Method>> {
    Some(Arc::new(match expression {
        // (1.9) and (1.10), from A₀/2 = 3√3 and B₀/2 = 3√3/2.
        Expression::Pi => Compound::new(Scheme::Archimedes(Means::HG), 2, 1).scaled((27, 4).into()),
        Expression::Arccos(x) => arccos(x.clone()),
        Expression::Arcosh(t) => sector(t.clone().square(), 1),
        // §5.2.4: log τ = ±arcosh((τ + 1/τ)/2).
        Expression::Log(tau) => {
            let t = (tau.clone().recip() + tau) / 2u32;
            sector(t.square(), if *tau < 1 { -1 } else { 1 })
        }
        Expression::ArchimedesMean(means, a, b) => Compound::new(Scheme::Archimedes(*means), a, b),
        _ => return None,
    }))
}

/// §5.2.2 needs x > 0, and arccos x = 2·arccos √((1 + x)/2) gets there.
fn arccos(x: Rational) -> Compound {
    if x > 0 {
        sector(x.square(), 1)
    } else if x > -1 {
        sector((x + 1u32) / 2u32, 2)
    } else {
        sector((1, 2).into(), 4)
    }
}

/// §5.2.2 and §5.2.3: `factor` times arccos t or arcosh t, from α = t·√|1 − t²| and β = √|1 − t²|/t.
fn sector(t_squared: Rational, factor: i32) -> Compound {
    let beta_squared = (t_squared.clone().recip() - 1u32).abs();
    Compound::new(Scheme::Archimedes(Means::GH), t_squared, 1)
        .scaled(beta_squared * (factor * factor.abs()))
}
