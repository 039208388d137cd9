//! The commands, run as a user runs them.

#[path = "../support/mod.rs"]
mod support;

mod clients;
mod compare;
mod compute;
mod jobs;
mod reads;
mod restarts;
mod serve;
