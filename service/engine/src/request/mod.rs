//! From a client's text to a task that is valid by construction.

pub mod algorithm;
mod arguments;
mod call;
pub mod catalogue;
pub mod task;
pub mod value;
