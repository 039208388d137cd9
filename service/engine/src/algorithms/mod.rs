//! The algorithms: one file each, and one line in [`ALL`]. `docs/algorithms.md` proves the bounds
//! that they name.

mod agm_log;
mod archimedes;
mod bit_burst;
mod borwein_product;
mod borwein_quadratic;
mod borwein_quartic;
pub mod chudnovsky;
mod elliptic;
mod euler;
pub mod exact;
mod gauss;
mod gauss_legendre;
mod gregory;
mod gregory_leibniz;
mod heron;
mod machin;
mod machin_like;
pub mod milla;
mod newton;
mod pi;
pub mod ramanujan;
mod reciprocal;
mod salamin;

use std::sync::Arc;

use crate::Refusal;
use crate::driver::Method;
use crate::request::call::Call;
use crate::request::value::Expression;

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
    /// Pi, in a way that depends on the algorithm's own arguments.
    PiWith {
        example: &'static str,
        configure: fn(&Call<'_>) -> Result<Configured, Refusal>,
    },
    /// The values for which this gives a method. An exact value's method is made, but never run.
    Values(fn(&Expression) -> Option<Arc<dyn Method>>),
}

/// The canonical spelling of each argument, and the method that they select.
pub type Configured = (Vec<String>, Arc<dyn Method>);

/// A value's default is the first that computes it.
pub static ALL: &[&Algorithm] = &[
    &chudnovsky::ALGORITHM,
    &ramanujan::ALGORITHM,
    &gauss_legendre::ALGORITHM,
    &borwein_quadratic::ALGORITHM,
    &borwein_quartic::ALGORITHM,
    &borwein_product::ALGORITHM,
    &salamin::ALGORITHM,
    &machin::ALGORITHM,
    &machin_like::ALGORITHM,
    &euler::ALGORITHM,
    &gregory_leibniz::ALGORITHM,
    &newton::ALGORITHM,
    &heron::ALGORITHM,
    &agm_log::ALGORITHM,
    &bit_burst::ALGORITHM,
    &gregory::ALGORITHM,
    &gauss::ALGORITHM,
    &archimedes::ALGORITHM,
];
