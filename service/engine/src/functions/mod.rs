//! A file for each family of functions, with their declarations and their methods.
//!
//! A function takes a [`Real`](crate::ball::Real), and gives the method that returns its ball,
//! so one's result can be another's argument.
//!
//! That ball contains the function's value at every point of the argument that is in the domain. It
//! is as narrow as the goal asks if the argument is narrow enough. A rational argument is always
//! [moderate](crate::ball::Real::is_moderate). No method is given arguments with a rational result,
//! such as the 1 of log(1): the function's `exact` rules find those, and [`Exact`] converts them.

pub mod abs;
pub mod arctan;
pub mod binders;
pub mod elementary;
pub mod elliptic;
mod exact;
pub mod exp;
pub mod floor;
pub mod hyperbolic;
pub mod log;
pub mod log_series;
pub mod mean;
mod mean_slope;
pub mod newton;
mod pieces;
pub mod power;
pub mod reciprocals;
pub mod sector;
pub mod sqrt;
pub mod taylor;
pub mod trig;

pub use self::exact::Exact;
pub use self::exp::Exp;
