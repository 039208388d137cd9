//! Every constant and function that a client can name. Each is declared beside its methods.

use crate::constants::*;
use crate::functions::*;
use crate::symbolic::Function;

/// In the order in which messages and the catalogue list them.
pub const FUNCTIONS: &[&Function] = &[
    &pi::PI,
    &pi::TAU,
    &e::E,
    &phi::PHI,
    &euler_gamma::EULER_GAMMA,
    &catalan::CATALAN,
    &lemniscate::LEMNISCATE,
    &zeta::ZETA,
    &gamma::GAMMA,
    &sqrt::SQRT,
    &power::CBRT,
    &power::ROOT,
    &exp::EXP,
    &log::LOG,
    &log::LOG2,
    &log::LOG10,
    &abs::ABS,
    &trig::SIN,
    &trig::COS,
    &trig::TAN,
    &hyperbolic::SINH,
    &hyperbolic::COSH,
    &hyperbolic::TANH,
    &arctan::ARCSIN,
    &arctan::ARCTAN,
    &arctan::ARCCOS,
    &hyperbolic::ARSINH,
    &hyperbolic::ARCOSH,
    &hyperbolic::ARTANH,
    &mean::AGM,
    &elliptic::ELLIPTIC_K,
    &elliptic::ELLIPTIC_E,
    &mean::ARCHIMEDES_MEAN,
    &mean::GAUSS_MEAN,
];

const _: () = {
    let mut rest = FUNCTIONS;
    while let [function, later @ ..] = rest {
        assert!(
            function.is_complete(),
            "a function needs a sample, and an `Always` algorithm before any `Unproven` one"
        );
        rest = later;
    }
};
