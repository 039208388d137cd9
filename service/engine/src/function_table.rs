//! Every constant and function that a client can name. Each is declared beside its methods.

use crate::constants::*;
use crate::functions::*;
use crate::special::*;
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
    &khinchin::KHINCHIN,
    &hurwitz::GLAISHER,
    &binders::SUM,
    &binders::PROD,
    &binders::SOLVE,
    &sqrt::SQRT,
    &power::CBRT,
    &power::ROOT,
    &exp::EXP,
    &log::LOG,
    &log::LOG2,
    &log::LOG10,
    &abs::ABS,
    &floor::FLOOR,
    &floor::CEIL,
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
    &reciprocals::COT,
    &reciprocals::SEC,
    &reciprocals::CSC,
    &reciprocals::COTH,
    &reciprocals::SECH,
    &reciprocals::CSCH,
    &reciprocals::ARCCOT,
    &reciprocals::ARCSEC,
    &reciprocals::ARCCSC,
    &reciprocals::ARCOTH,
    &reciprocals::ARSECH,
    &reciprocals::ARCSCH,
    &mean::AGM,
    &elliptic::ELLIPTIC_K,
    &elliptic::ELLIPTIC_E,
    &mean::ARCHIMEDES_MEAN,
    &mean::GAUSS_MEAN,
    &gamma::GAMMA,
    &gamma_family::LOG_GAMMA,
    &gamma_family::DIGAMMA,
    &gamma_family::POLYGAMMA,
    &gamma_family::BETA,
    &gamma_family::FACTORIAL,
    &gamma_family::BINOMIAL,
    &gamma_family::POCHHAMMER,
    &zeta::ZETA,
    &hurwitz::HURWITZ,
    &polylog::POLYLOG,
    &polylog::DILOG,
    &hypergeom::HYPERGEOM,
    &hypergeom::HYP2F1,
    &integrals::ERF,
    &integrals::ERFC,
    &integrals::EI,
    &integrals::LI,
    &integrals::SI,
    &integrals::CI,
    &bessel::BESSEL_J,
    &bessel::BESSEL_Y,
    &bessel::BESSEL_I,
    &bessel::BESSEL_K,
    &bessel::AIRY_AI,
    &bessel::AIRY_BI,
    &lambert::LAMBERT_W,
    &lambert::LAMBERT_W_BRANCH,
];

/// The functions that only a definition can name.
pub const HELPERS: &[&Function] = &[&hurwitz::ZETA_SLOPE, &hypergeom::ASYMPTOTIC];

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
