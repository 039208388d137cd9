//! The terms in which a constant or a function describes itself to the parser and the planner.

mod domain;
mod form;
mod function;
mod primitive;

pub use self::domain::{Bound, Domain, SignRule};
pub use self::form::{Atom, Form, MAX_BITS};
pub use self::function::{
    Applies, Binder, Builder, ExactRule, Function, Invocation, Lowered, Lowering, NodeId, Routine,
    Shape, Slope,
};
pub use self::primitive::{Constructor, Numerics, Primitive, Rows, SizeLimit};

/// All that a file needs to declare a [`Function`].
pub mod prelude {
    pub use super::{
        Applies, Atom, Builder, Domain, ExactRule, Form, Function, Invocation, Lowered, NodeId,
    };
    pub use super::{Applies::*, Bound::*, Constructor::*, ExactRule::*, Lowering::*, SignRule::*};
    pub use super::{Numerics, Primitive, Routine, Rows, Shape, SizeLimit, Slope::*};
    pub use crate::algorithm_table::Algorithm;
}
