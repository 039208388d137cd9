//! Tables, whose text columns shrink on a narrow terminal.

use console::{Alignment, measure_text_width, pad_str};

use super::print::printable;
use super::screen::{self, Width};

const GAP: &str = "  ";
/// No column shrinks below this width, since less would be unreadable.
const NARROWEST: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    Left,
    Right,
    /// Aligned left. Its text may be cut short, and as a last resort the column is left out.
    Cut,
    /// Aligned left. Its text may continue on the next line.
    Wrap,
}

/// Lays out rows under headings. On a terminal, empty columns are left out.
pub fn table<const N: usize>(
    width: Width,
    headings: [(&str, Column); N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let titles = std::array::from_fn(|column| {
        let is_used = width.is_none() || rows.iter().any(|row| !row[column].is_empty());
        if is_used { headings[column].0 } else { "" }.to_owned()
    });
    let kinds = headings.map(|(_, kind)| kind);
    columns(width, kinds, [titles].into_iter().chain(rows))
}

/// Lays out names and values, one pair to a line, and leaves out empty values.
pub fn facts<'a>(width: Width, facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let known = facts.into_iter().filter(|(_, fact)| !fact.is_empty());
    let rows = known.map(|(name, fact)| [name.into(), fact]);
    columns(width, [Column::Left, Column::Wrap], rows)
}

/// Lays out rows without headings. A column of empty cells takes no room.
pub fn columns<const N: usize>(
    width: Width,
    kinds: [Column; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows: Vec<_> = rows
        .into_iter()
        .map(|row| row.map(|cell| printable(&cell)))
        .collect();
    let wanted = std::array::from_fn(|column| {
        let cells = rows.iter().map(|row| measure_text_width(&row[column]));
        cells.max().unwrap_or(0)
    });
    let widths = width.map_or(wanted, |room| share(room, kinds, wanted));
    let lines = rows.iter().flat_map(|row| lines(row, kinds, widths));
    lines.collect::<Vec<_>>().join("\n")
}

/// Narrows the widest of the columns that can shrink, until all fit.
fn share<const N: usize>(room: usize, kinds: [Column; N], mut wanted: [usize; N]) -> [usize; N] {
    let fits = |widths: &[usize; N]| {
        let shown = widths.iter().filter(|&&width| width > 0);
        shown.map(|width| width + GAP.len()).sum::<usize>() <= room + GAP.len()
    };
    let mut widths = wanted.map(|width| width.min(room.max(NARROWEST)));
    while !fits(&widths) {
        let yielding = (0..N).filter(|&it| matches!(kinds[it], Column::Cut | Column::Wrap));
        match yielding.max_by_key(|&it| widths[it]) {
            Some(widest) if widths[widest] > NARROWEST => widths[widest] -= 1,
            _ => {
                let Some(last) = (0..N).rfind(|&it| kinds[it] == Column::Cut && wanted[it] > 0)
                else {
                    break;
                };
                wanted[last] = 0;
                return share(room, kinds, wanted);
            }
        }
    }
    widths
}

fn lines<const N: usize>(row: &[String; N], kinds: [Column; N], widths: [usize; N]) -> Vec<String> {
    let cells: [Vec<String>; N] = std::array::from_fn(|it| match kinds[it] {
        Column::Cut => vec![screen::cut(&row[it], widths[it])],
        Column::Wrap => screen::fold(&row[it], widths[it]),
        Column::Left | Column::Right => vec![row[it].clone()],
    });
    let line = |number: usize| {
        let padded = (0..N).filter(|&it| widths[it] > 0).map(|it| {
            let text = cells[it].get(number).map_or("", String::as_str);
            let side = match kinds[it] {
                Column::Right => Alignment::Right,
                _ => Alignment::Left,
            };
            pad_str(text, widths[it], side, None)
        });
        padded.collect::<Vec<_>>().join(GAP).trim_end().to_owned()
    };
    let height = cells.iter().map(Vec::len).max().unwrap_or(0);
    (0..height).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::Column::{Cut, Right, Wrap};
    use super::*;

    #[test]
    fn text_gives_way_and_numbers_do_not() {
        let row = ["1,000,000", "the first cell", "the second cell"].map(String::from);
        for (width, kinds, expected) in [
            (None, [Right, Cut, Cut], "the first cell  the second cell"),
            (Some(32), [Right, Cut, Cut], "the first…  the seco…"),
            (Some(26), [Right, Cut, Cut], "the first cell"),
            (
                Some(34),
                [Right, Cut, Wrap],
                "the first …  the second\n                        cell",
            ),
        ] {
            let shown = columns(width, kinds, [row.clone()]);
            assert_eq!(shown, format!("1,000,000  {expected}"));
        }
    }
}
