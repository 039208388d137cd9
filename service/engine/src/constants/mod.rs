//! A file for each constant, and for each function of exact arguments.
//! `docs/proofs/algorithms.md` has their bounds.

pub mod apery;
pub mod catalan;
pub mod e;
pub mod euler_gamma;
pub mod gamma;
pub mod khinchin;
pub mod lemniscate;
pub mod phi;
pub mod pi;
pub mod zeta;
