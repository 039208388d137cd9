//! From a client's text to a task that is valid by construction.

pub mod call;
pub mod catalogue;
pub mod environment;
mod names;
pub mod number;
pub mod radix;
pub mod refusal;
pub mod task;
pub mod value;
