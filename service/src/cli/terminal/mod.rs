//! What people see: lines, tables and progress, fitted to the terminal if there is one.

pub mod job_text;
mod print;
pub mod progress;
pub mod screen;
mod steps;
mod table;

pub use self::print::*;
pub use self::steps::StepTable;
pub use self::table::{Column, columns, facts, table};
