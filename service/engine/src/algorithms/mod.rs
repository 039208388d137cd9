//! The algorithms: one file each, and one line in [`ALL`].

mod borwein_quadratic;
mod borwein_quartic;
pub mod chudnovsky;
mod gauss_legendre;
pub mod milla;

use std::sync::Arc;

use crate::driver::Method;

pub struct Algorithm {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub description: &'static str,
    pub convergence: &'static str,
    pub offer: Offer,
}

/// What an algorithm computes, and how to set it to work.
pub enum Offer {
    Pi(fn() -> Arc<dyn Method>),
}

impl Algorithm {
    pub fn method(&self) -> Arc<dyn Method> {
        let Offer::Pi(method) = self.offer;
        method()
    }
}

/// The first is the default.
pub static ALL: &[&Algorithm] = &[
    &chudnovsky::ALGORITHM,
    &gauss_legendre::ALGORITHM,
    &borwein_quadratic::ALGORITHM,
    &borwein_quartic::ALGORITHM,
];
