//! The canonical spelling, which parses back to the same expression.

use std::fmt;

use rug::Integer;

use super::limits::MAX_BOUND;
use super::tree::Expression::{self, *};
use super::tree::Variable;
use crate::special::gamma_family::FACTORIAL;

/// The names of indexes and of unknowns, from the outermost inward.
const NAMES: [[&str; MAX_BOUND]; 2] = [
    ["k", "j", "m", "n", "p", "q"],
    ["x", "y", "z", "u", "v", "w"],
];

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[usize::from(self.is_unknown)][self.level])
    }
}

/// A number of over 50 digits has an exponent in place of a long run of zeros.
fn whole(x: &Integer) -> String {
    let digits = x.to_string();
    let (start, length) = (
        digits.trim_end_matches('0'),
        digits.trim_start_matches('-').len(),
    );
    match digits.len() - start.len() {
        zeros @ 10.. if length > 50 => format!("{start}e{zeros}"),
        _ => digits,
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number(x) if x.is_integer() => f.write_str(&whole(x.numer())),
            Number(x) => write!(f, "{}/{}", whole(x.numer()), whole(x.denom())),
            Parameter(index) => write!(f, "#{index}"),
            Call(function, _, arguments) if arguments.is_empty() => f.write_str(function.name()),
            Self::Variable(variable) => variable.fmt(f),
            Infinity => f.write_str("inf"),
            List(members) => write!(
                f,
                "[{}]",
                Vec::from_iter(members.iter().map(Self::to_string)).join(",")
            ),
            Call(function, _, x) if **function == FACTORIAL => match &x[0] {
                Call(inner, ..) if **inner == FACTORIAL => write!(f, "({})!", x[0]),
                x => write!(f, "{}!", x.as_atom()),
            },
            Call(function, _, x) if function.binder().is_some() => {
                write!(
                    f,
                    "{}({}={},{},{})",
                    function.name(),
                    x[0],
                    x[1],
                    x[2],
                    x[3]
                )
            }
            Call(function, means, arguments) => {
                let means = means.iter().map(ToString::to_string);
                let all: Vec<_> = means.chain(arguments.iter().map(Self::to_string)).collect();
                write!(f, "{}({})", function.name(), all.join(","))
            }
            Sum(terms) => terms.iter().enumerate().try_for_each(|(i, term)| {
                let term = term.to_string();
                let sign = if i == 0 || term.starts_with('-') {
                    ""
                } else {
                    "+"
                };
                write!(f, "{sign}{term}")
            }),
            Product(coefficient, factors, divisors) => {
                let side = |number: &Integer, parts: &[Self]| -> Vec<String> {
                    let number = (*number != 1).then(|| whole(number));
                    number
                        .into_iter()
                        .chain(parts.iter().map(Self::as_factor))
                        .collect()
                };
                let above = side(&coefficient.numer().as_abs(), factors).join("*");
                let below = side(coefficient.denom(), divisors);
                let sign = if coefficient.is_negative() { "-" } else { "" };
                write!(f, "{sign}{}", if above.is_empty() { "1" } else { &above })?;
                if below.len() < 2 || divisors.iter().any(|part| matches!(part, Product(..))) {
                    return below.iter().try_for_each(|part| write!(f, "/{part}"));
                }
                write!(f, "/({})", below.join("*"))
            }
            Power(parts) => write!(f, "{}^{}", parts[0].as_atom(), parts[1].as_atom()),
        }
    }
}

impl Expression {
    fn as_factor(&self) -> String {
        match self {
            Power(_) => self.to_string(),
            _ => self.as_atom(),
        }
    }

    fn as_atom(&self) -> String {
        match self {
            Number(x) if x.is_integer() && !x.is_negative() => self.to_string(),
            Call(..) | Parameter(_) | Self::Variable(_) => self.to_string(),
            _ => format!("({self})"),
        }
    }
}
