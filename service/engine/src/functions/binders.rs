//! Sums, products and roots of equations. Each binds a name, so the planner reads its body itself.

use crate::symbolic::Binder;
use crate::symbolic::prelude::*;

pub static SUM: Function = Function {
    usage: "sum(k=a,b,TERM)",
    aliases: &["∑"],
    samples: &["sum(k=0,inf,1/k!^2)"],
    algorithms: &[(Algorithm::Series, Always, Binds(Binder::Sum))],
    ..Function::PLAIN
};

pub static PROD: Function = Function {
    usage: "prod(k=a,b,TERM)",
    aliases: &["product", "∏"],
    samples: &["prod(k=1,5,sin(k))"],
    algorithms: &[(Algorithm::Expression, Always, Binds(Binder::Product))],
    ..Function::PLAIN
};

pub static SOLVE: Function = Function {
    usage: "solve(x=a,b,EQUATION)",
    samples: &["solve(x=0,1,cos(x)=x)"],
    algorithms: &[(Algorithm::Newton, Always, Binds(Binder::Solve))],
    ..Function::PLAIN
};
