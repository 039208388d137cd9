//! Machin's formula, Peter (2.4): π/4 = 4·arctan(1/5) − arctan(1/239).

use std::sync::Arc;

use super::{Algorithm, Offer};
use crate::arctan::ArctanSum;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "machin",
    aliases: &[],
    description: "Machin's π/4 = 4·arctan(1/5) − arctan(1/239), by Gregory's series and binary splitting.",
    convergence: "1.40 digits a term",
    offer: Offer::Pi(|| Arc::new(ArctanSum::pi(FORMULA))),
};

pub const FORMULA: [(i64, u32); 2] = [(4, 5), (-1, 239)];
