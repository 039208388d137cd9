//! Pi and tau as named constants. The algorithms that compute nothing but pi are in the table of
//! algorithms alone, and their methods are in `pi/`.

use std::sync::Arc;

use crate::pi::{archimedes, chudnovsky};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static PI: Function = Function {
    usage: "pi",
    aliases: &["π"],
    samples: &["pi"],
    exact: &[ClosedForm(|_, _, _| Some(Form::atom(Atom::Pi)))],
    algorithms: &[
        (Algorithm::Chudnovsky, Always, Constant(|| Arc::new(chudnovsky::SERIES))),
        (Algorithm::Archimedes, Always, Constant(archimedes)),
    ],
    ..Function::PLAIN
};

pub static TAU: Function = Function {
    usage: "tau",
    aliases: &["τ"],
    samples: &["tau"],
    algorithms: &[(Algorithm::Expression, Always, Definition("2*pi"))],
    ..Function::PLAIN
};
