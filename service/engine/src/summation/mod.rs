//! Sums of series that a client or a function's definition writes down.
//!
//! `term` is the algebra of hypergeometric terms, over the `scalar`s of a graph. `lower` decides
//! whether a sum of such terms converges, and gives it a node: an exact number if it `telescopes`, a
//! `rational` sum, or a `geometric` one, whose terms fall at least as fast as a geometric series'.

pub mod bernoulli;
pub mod euler_maclaurin;
mod exact_series;
mod geometric;
mod growth;
mod horner;
pub mod lower;
mod polynomial;
mod rational;
mod roots;
mod scalar;
mod series_terms;
mod telescopes;
mod term;

pub use self::roots::RationalRoots;
pub use self::scalar::{Scalar, Symbolic};
pub use self::series_terms::SeriesKind;
pub use self::term::{Factored, HypergeometricTerm, MAX_DEGREE};
