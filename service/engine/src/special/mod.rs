//! The special functions. Most are a definition over one of three general routines: a hypergeometric
//! series, Stirling's series, and Hurwitz's zeta function.

pub mod bessel;
pub mod gamma_family;
pub mod hurwitz;
pub mod hypergeom;
pub mod integrals;
pub mod lambert;
pub mod polylog;
pub mod stirling;
