//! Ludolph's algorithms, their error bounds, and the conversion of results to proven digits.
//!
//! This crate is a part of Ludolph and offers no API to others: anything in it may change. It does
//! no I/O. A [`Request`] becomes a [`Task`], and [`run`] turns that into [`Digits`]. A
//! [`Question`] is the same without a job's rows and checkpoints, and its answer is a text.

mod algorithm_table;
mod attempt;
mod ball;
mod checkpoint;
mod constants;
mod convert;
mod driver;
mod expression;
pub mod far;
mod function_table;
mod functions;
mod means;
mod pi;
mod plan;
mod question;
mod refusal;
mod request;
mod series;
mod special;
mod summation;
mod symbolic;
#[cfg(test)]
mod tests;

pub use ludolph_arith::{Cores, Swap, SwapUse, check_swap_folder, prepare_allocators, thread_time};

pub use crate::attempt::{DigitRun, Monitor, Progress, Radix, TimingRow, kernel_name};
pub use crate::checkpoint::{Checkpoint, Part, Unusable};
pub use crate::convert::Digits;
pub use crate::driver::{Budget, Estimate, Failure, Outcome};
pub use crate::expression::starts_with_name_of_part;
pub use crate::question::{Answer, Question, Style, StyleRequest, Unanswered, on_one_thread};
pub use crate::refusal::{Refusal, RefusalReason, quote, validate_environment};
pub use crate::request::algorithm::{algorithm_family, canonical_algorithm};
pub use crate::request::catalogue::{AlgorithmInfo, ValueSupport, catalogue};
pub use crate::request::task::{Request, Task, run};
pub use crate::request::value::{Value, canonical_value};
