#![allow(dead_code, unused_imports)]

mod digits;
mod jobs;
mod store;

fn main() {}
