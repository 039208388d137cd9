//! Values as people write them: the names, the grammar, and the one canonical spelling.

mod ambiguity;
mod hints;
mod limits;
pub mod names;
mod number;
mod parser;
mod spelling;
mod tree;

pub use self::parser::{MAX_TEXT, definition, parse, parse_question, starts_with_name_of_part};
pub use self::tree::{Expression, Variable};
