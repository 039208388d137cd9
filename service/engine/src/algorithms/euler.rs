//! Euler's formula, in Peter §2: π/4 = arctan(1/2) + arctan(1/3).

use std::sync::Arc;

use super::{Algorithm, Offer};
use crate::arctan::ArctanSum;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "euler",
    aliases: &[],
    description: "Euler's π/4 = arctan(1/2) + arctan(1/3), by Gregory's series and binary splitting.",
    convergence: "0.60 digits a term",
    offer: Offer::Pi(|| Arc::new(ArctanSum::pi([(1, 2), (1, 3)]))),
};
