//! Fitting text to a terminal. A pipe or a file gets it as it is.

use console::{Term, measure_text_width, truncate_str};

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
    let Some(width) = width else {
        return text.into();
    };
    let lines = text.split('\n').flat_map(|line| fill(line, width));
    lines.collect::<Vec<_>>().join("\n")
}

/// Lines of at most `width`, for which even a word is broken.
pub fn fold(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for line in fill(text, width) {
        let mut rest = line;
        while measure_text_width(rest) > width.max(2) {
            let start = truncate_str(rest, width.max(2), "").len();
            lines.push(rest[..start].to_owned());
            rest = &rest[start..];
        }
        lines.push(rest.to_owned());
    }
    lines
}

fn fill(line: &str, width: usize) -> Vec<&str> {
    let (mut lines, mut start, mut end) = (Vec::new(), 0, 0);
    for word in line.split_inclusive(' ') {
        let (so_far, longer) = (&line[start..end], &line[start..end + word.len()]);
        if measure_text_width(longer.trim_end()) > width && !so_far.trim().is_empty() {
            lines.push(so_far.trim_end());
            start = end;
        }
        end += word.len();
    }
    lines.push(&line[start..]);
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_between_words_and_keep_their_indent() {
        assert_eq!(wrap("  a bb ccc\n\ndddd", Some(6)), "  a bb\nccc\n\ndddd");
        assert_eq!(wrap("a 3.14159265 b", Some(6)), "a\n3.14159265\nb");
        assert_eq!(fold("a 3.14159265 b", 6), ["a", "3.1415", "9265", "b"]);
    }

    #[test]
    fn wide_characters_take_two_columns() {
        assert_eq!(fold("円周率です", 5), ["円周", "率で", "す"]);
        assert_eq!(cut("円周率です", 6), "円周…");
        assert_eq!([cut("3.1459", 6), cut("3.14159", 6)], ["3.1459", "3.141…"]);
    }
}
