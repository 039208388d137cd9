//! Where a function is defined, and what is known about its sign there.

use std::cmp::Ordering;

/// The bounds on each argument, and the domain's wording in a refusal, such as "x > 0". A function's
/// lowering may check more than those bounds. Its refusals then have the same wording.
#[derive(Clone, Copy)]
pub struct Domain(pub &'static [Bound], pub &'static str);

impl Domain {
    pub const ALL: Self = Self(&[], "");
}

/// A part of a domain: the side of a bound on which a number must be.
#[derive(Clone, Copy, Debug)]
pub enum Bound {
    Above(i32),
    AtLeast(i32),
    Below(i32),
    AtMost(i32),
    Not(i32),
    /// Any number is allowed, but the function is too steep here to take a ball that contains this
    /// number.
    Avoid(i32),
}

impl Bound {
    pub fn edge(self) -> i32 {
        let (Self::Above(x)
        | Self::AtLeast(x)
        | Self::Below(x)
        | Self::AtMost(x)
        | Self::Not(x)
        | Self::Avoid(x)) = self;
        x
    }

    /// Whether the bound allows a number that compares with the edge as `side` says.
    pub fn allows(self, side: Ordering) -> bool {
        match self {
            Self::Above(_) => side.is_gt(),
            Self::AtLeast(_) => side.is_ge(),
            Self::Below(_) => side.is_lt(),
            Self::AtMost(_) => side.is_le(),
            Self::Not(_) => side.is_ne(),
            Self::Avoid(_) => true,
        }
    }
}

/// A fact about f, throughout its domain, that says on which side of some number f(x) lies.
#[derive(Clone, Copy)]
pub enum SignRule {
    StaysAbove(i32),
    StaysBelow(i32),
    /// With a and b: f(x) − b has the sign of x − a.
    RisesThrough(i32, i32),
    /// With a and b: f(x) − b has the sign of a − x.
    FallsThrough(i32, i32),
    /// f(0) is this, and every other value is greater.
    MinimumAtZero(i32),
    /// f(0) is this, and every other value is less.
    MaximumAtZero(i32),
    /// The rule holds for |x| < 1.
    NearZero(&'static SignRule),
    /// The rule holds for an x within the bound.
    Where(Bound, &'static SignRule),
    /// f(x, y) lies strictly between x and y, unless those are equal.
    BetweenArguments,
}
