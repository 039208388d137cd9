//! The commands, run as a user runs them.

#[path = "../support/mod.rs"]
mod support;

mod bench;
mod check;
mod check_forms;
mod clients;
mod compare;
mod compute;
mod eval;
mod expressions;
mod ids;
mod jobs;
mod manual;
mod proxies;
mod radices;
mod readme;
mod reads;
mod restarts;
mod serve;
mod teams;
mod terminal;
mod ycd;
