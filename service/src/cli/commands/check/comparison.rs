//! Compares two streams of digits, and tells a rounded ending from a mistake.

use crate::formats::{Head, Layout};

/// Digits kept on each side of the first difference.
pub const CONTEXT: usize = 20;
/// In an odd radix a half never ends, as 0.111… in radix 3. After this many of its digits, we call it a tie.
const TIE: u64 = 32;
/// A file that differs by this position probably holds another number. A mistake is likely to come later.
const START: i128 = 8;

pub struct Comparison {
    radix: u32,
    /// The position of the next digit. The units digit is at 0, and the tens digit at -1.
    position: i128,
    /// The position of the first digit.
    pub first: i128,
    /// The last digits that agreed.
    pub before: Vec<u8>,
    pub wrong_sign: bool,
    pub difference: Option<FirstDifference>,
    /// Our digits in the places before the point that the file leaves out.
    pub unwritten: std::vec::IntoIter<u8>,
    group_start: i128,
}

pub struct FirstDifference {
    pub position: i128,
    pub line: Option<u64>,
    /// The position at which the file's group of digits around the difference begins.
    pub group_start: i128,
    /// The file's digits and ours, from the difference on.
    pub theirs: Vec<u8>,
    pub ours: Vec<u8>,
    /// Whether the file's digits so far are ours plus one in the last place, as 5000 is for 4999.
    rounded: bool,
}

impl Comparison {
    /// Starts by comparing the integer parts, if the file has one.
    pub fn new(layout: &Layout, head: &Head) -> Self {
        let mut comparison = Self {
            radix: head.radix,
            position: layout.first.into(),
            first: layout.first.into(),
            before: Vec::new(),
            wrong_sign: false,
            difference: None,
            unwritten: Default::default(),
            group_start: 0,
        };
        if let Some(theirs) = &layout.integer_part {
            let theirs = &(theirs.clone() + &"0".repeat(layout.unwritten));
            let ours = &head.integer_part;
            comparison.wrong_sign = theirs.starts_with('-') != ours.starts_with('-');
            let wholes = [theirs, ours].map(|whole| whole.trim_start_matches(['-', '0']));
            let width = wholes[0].len().max(wholes[1].len()).max(1);
            // The zeros are added by hand, because `format!` pads to at most 65,535 places.
            let [theirs, ours] = wholes.map(|whole| "0".repeat(width - whole.len()) + whole);
            comparison.position = 1 - width as i128;
            comparison.first = comparison.position;
            let (ours, unwritten) = ours.as_bytes().split_at(width - layout.unwritten);
            comparison.unwritten = Vec::from(unwritten).into_iter();
            comparison.feed(&theirs.as_bytes()[..ours.len()], ours, layout.line);
        }
        comparison
    }

    /// Notes that the file's next digits start a new group.
    pub fn start_group(&mut self) {
        self.group_start = self.position;
    }

    /// Compares the next digits of the file with as many of ours.
    pub fn feed(&mut self, theirs: &[u8], ours: &[u8], line: Option<u64>) {
        let mut from = 0;
        if self.difference.is_none() {
            let agreed = if theirs == ours {
                ours.len()
            } else {
                theirs.iter().zip(ours).take_while(|(a, b)| a == b).count()
            };
            self.before
                .extend_from_slice(&ours[agreed.saturating_sub(CONTEXT)..agreed]);
            self.before
                .drain(..self.before.len().saturating_sub(CONTEXT));
            self.position += agreed as i128;
            let Some((&given, &expected)) = theirs.get(agreed).zip(ours.get(agreed)) else {
                return;
            };
            self.difference = Some(FirstDifference {
                position: self.position,
                line,
                group_start: self.group_start,
                theirs: vec![given],
                ours: vec![expected],
                rounded: digit_value(given) == digit_value(expected) + 1
                    && digit_value(given) < self.radix,
            });
            from = agreed + 1;
        }
        let Some(difference) = &mut self.difference else {
            return;
        };
        for (&given, &expected) in theirs[from..].iter().zip(&ours[from..]) {
            difference.rounded &= given == b'0' && digit_value(expected) == self.radix - 1;
            if difference.ours.len() <= CONTEXT {
                difference.theirs.push(given);
                difference.ours.push(expected);
            }
        }
    }

    /// The most digits past the file's end that may be needed to judge a rounding.
    pub fn digits_to_round(&self) -> u64 {
        if self.radix.is_multiple_of(2) { 1 } else { TIE }
    }

    /// Takes our next digit after the file's end. Returns whether that digit decides the rounding.
    pub fn end_before(&mut self, next: u8) -> bool {
        let is_half = 2 * digit_value(next) + 1 == self.radix;
        if let Some(difference) = &mut self.difference {
            difference.rounded &= is_half || 2 * digit_value(next) >= self.radix;
            difference.ours.push(next);
        }
        !is_half
    }

    pub fn is_wrong_from_the_start(&self) -> bool {
        let early = |found: &FirstDifference| !found.rounded && found.position <= START;
        self.difference.as_ref().is_some_and(early)
    }

    pub fn may_be_rounded(&self) -> bool {
        !self.wrong_sign && self.difference.as_ref().is_some_and(|found| found.rounded)
    }

    pub fn is_wrong(&self) -> bool {
        self.wrong_sign || self.difference.as_ref().is_some_and(|found| !found.rounded)
    }

    /// True when more digits would change nothing in the report.
    pub fn is_conclusive(&self) -> bool {
        let shown = |found: &FirstDifference| !found.rounded && found.ours.len() > CONTEXT;
        self.wrong_sign || self.difference.as_ref().is_some_and(shown)
    }
}

fn digit_value(digit: u8) -> u32 {
    char::from(digit).to_digit(16).unwrap_or(0)
}
