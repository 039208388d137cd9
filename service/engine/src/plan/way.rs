//! The algorithms that a value has.

use rug::Rational;

use crate::ball::Real;
use crate::expression::Name::{self, *};
use crate::functions::log_series;
use crate::means::Means;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Way {
    AgmLog,
    AlternatingTaylor,
    AmdeberhanZeilberger,
    Archimedes,
    BitBurst,
    BorweinZeta,
    BrentMcMillan,
    Chudnovsky,
    ClosedForm,
    /// Arithmetic on other values, each by its fastest way.
    Expression,
    Fibonacci,
    Gauss,
    Gregory,
    Heron,
    IncompleteGamma,
    Newton,
    Pilehrood,
    Sweeney,
    Taylor,
    Wedeniwski,
    Zuniga,
}

use Way::*;

/// The ways whose series came from a numerical search, and have no published proof. None is a default.
pub fn unproven(name: Name) -> &'static [Way] {
    match name {
        Catalan | Lemniscate => &[Zuniga],
        _ => &[],
    }
}

/// The fastest first. `exact` is the first argument, if that is a rational.
pub fn ways(name: Name, means: Option<Means>, exact: Option<&Rational>) -> &'static [Way] {
    let moderate = exact.filter(|x| Real::is_moderate(x));
    match name {
        Pi => &[Chudnovsky, Archimedes],
        E => &[Taylor, AlternatingTaylor],
        Phi => &[Newton, Fibonacci],
        EulerGamma => &[BrentMcMillan, Sweeney],
        Catalan => &[Pilehrood, Zuniga],
        Lemniscate => &[Gauss, Zuniga],
        Zeta if exact.is_some_and(|n| *n == 3) => &[AmdeberhanZeilberger, Wedeniwski, BorweinZeta],
        Zeta if exact.is_some_and(|n| n.numer().is_even()) => &[ClosedForm, BorweinZeta],
        Zeta => &[BorweinZeta],
        Gamma if exact.is_some_and(|x| [1, 2, 3, 4, 6].iter().any(|v| x.denom() == v)) => {
            &[ClosedForm, IncompleteGamma]
        }
        Gamma => &[IncompleteGamma],
        Sqrt => &[Newton, Heron],
        Cbrt | Root => &[Newton],
        Log if moderate.is_some_and(|x| x.is_positive() && log_series::is_small(x)) => {
            &[Zuniga, AgmLog, Archimedes]
        }
        Log | Arcosh => &[AgmLog, Archimedes],
        Arctan if moderate.is_some() => &[BitBurst, Gregory],
        Arccos => &[BitBurst, Archimedes],
        Exp | Sin | Cos | Tan | Arctan => &[BitBurst],
        Agm | EllipticK | EllipticE | GaussMean => &[Gauss],
        ArchimedesMean if means.is_some_and(Means::has_geometric) => &[ClosedForm, Archimedes],
        ArchimedesMean => &[Archimedes],
        Tau | Log2 | Log10 | Abs | Sinh | Cosh | Tanh | Arcsin | Arsinh | Artanh => &[Expression],
    }
}
