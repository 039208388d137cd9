//! From a client's text to a task that is valid by construction.

mod arguments;
mod call;
pub mod catalogue;
pub mod choice;
pub mod task;
pub mod value;
