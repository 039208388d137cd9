//! Fitting text to a terminal. A pipe or a file gets it as it is.

use console::{Term, measure_text_width, truncate_str};
use textwrap::{Options, WordSplitter};

/// The columns that text may take. `None` where there is no terminal, and so no limit.
pub type Width = Option<usize>;

pub fn stdout() -> Width {
    width(&Term::stdout())
}

pub fn stderr() -> Width {
    width(&Term::stderr())
}

fn width(term: &Term) -> Width {
    term.is_term().then(|| term.size().1.into())
}

/// The start of `text`, with an ellipsis if that is not all. No digit is ever rounded.
pub fn cut(text: &str, width: usize) -> String {
    match measure_text_width(text) <= width {
        true => text.into(),
        false => truncate_str(text, width.max(1), "…").into(),
    }
}

/// Breaks long lines at spaces. A word stays whole, since it may be a path or a digest to copy.
pub fn wrap(text: &str, width: Width) -> String {
    match width {
        Some(width) => textwrap::fill(text, options(width).break_words(false)),
        None => text.into(),
    }
}

/// Breaks text into lines of at most `width`, inside a word if it must.
pub fn fold(text: &str, width: usize) -> Vec<String> {
    let lines = textwrap::wrap(text, options(width.max(2)));
    lines.into_iter().map(Into::into).collect()
}

/// A hyphen is no place to break, because flags and ids have them.
fn options(width: usize) -> Options<'static> {
    Options::new(width).word_splitter(WordSplitter::NoHyphenation)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_between_words_and_keep_their_indent() {
        assert_eq!(wrap("  a bb ccc\n\ndddd", Some(6)), "  a bb\nccc\n\ndddd");
        assert_eq!(wrap("a 3.14159265 b", Some(6)), "a\n3.14159265\nb");
        assert_eq!(fold("a 3.14159265 b", 6), ["a", "3.1415", "9265 b"]);
    }

    #[test]
    fn wide_characters_take_two_columns() {
        assert_eq!(fold("円周率です", 5), ["円周", "率で", "す"]);
        assert_eq!(cut("円周率です", 6), "円周…");
        assert_eq!([cut("3.1459", 6), cut("3.14159", 6)], ["3.1459", "3.141…"]);
    }
}
