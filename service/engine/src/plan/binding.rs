//! The arguments of a sum, a product or an equation.

use crate::expression::{Expression, Variable};

#[derive(Clone, Copy)]
pub struct Binding<'a> {
    pub variable: Variable,
    pub from: &'a Expression,
    pub to: &'a Expression,
    pub body: &'a Expression,
}

impl<'a> Binding<'a> {
    pub fn of(arguments: &'a [Expression]) -> Self {
        let [Expression::Variable(variable), from, to, body] = arguments else {
            unreachable!("the parser read a binder's arguments");
        };
        Self {
            variable: *variable,
            from,
            to,
            body,
        }
    }
}
