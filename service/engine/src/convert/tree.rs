//! The digits of a binary fraction, by a scaled remainder tree, which only multiplies.
//!
//! A node holds y = frac(x·r^i), to 64 bits or more beyond its 2h digits. Its left half is y cut
//! short, and its right half is frac(y·r^h), for the radix r. Errors at most double from level to
//! level, so they stay far below a digit; but before a run of zeros or nines a leaf may still end one
//! too low or too high. The digit that follows it shows which, so the seams are mended from the right.
//!
//! The nodes on the tree's right edge also give the whole part of y·r^h, modulo a prime. Those parts
//! together are all the digits as one number. That checks everything, the edge included.

use ludolph_arith::{
    self as arith, BATCH, Factor, Fingerprint, GROUP_DIGITS, bit_range, expand_fractions,
    fraction_bits, shifted,
};
use rug::Integer;

use super::packed;
use super::stream::DigitStream;
use crate::attempt::Op::{Product, Square};
use crate::attempt::{self, Attempt, Goal, Radix};

/// The top levels use their powers too seldom to repay the memory of a transform.
const TOP_LEVELS: u32 = 3;
/// A node at this level has a leaf for each vector lane.
const LANES_LEVEL: u32 = BATCH.ilog2();
/// The powers of the radix take as long as this many levels.
const POWER_LEVELS: f64 = 1.0;
/// Deeper nodes report no progress of their own, so that threads seldom meet at the monitor's lock.
const REPORTING_DEPTH: u32 = 8;

/// Each node has one wrapped product, which costs as much as a whole product of two halves. The
/// leaves count as one more level.
pub fn seconds(goal: Goal) -> f64 {
    let shape = TreeShape::new(goal.digits, goal.radix);
    let level = |depth: u32| {
        let op = if depth < TOP_LEVELS { Product } else { Square };
        attempt::seconds(&[op], shape.bits(shape.height - depth) / 2) * f64::from(1 << depth)
    };
    POWER_LEVELS * level(0) + (0..=shape.height).map(level).sum::<f64>()
}

/// The radix's odd part to the digits of a node, for each level of a tree.
pub struct Powers {
    shape: TreeShape,
    levels: Vec<Integer>,
}

impl Powers {
    /// For a tree of at least `count` digits.
    pub fn new(count: u64, radix: Radix) -> Self {
        let shape = TreeShape::new(count, radix);
        let mut levels = vec![arith::pow(&shape.odd().into(), shape.digits(0))];
        for level in 0..LANES_LEVEL.max(shape.height - 1) as usize {
            levels.push(arith::mul(&levels[level], &levels[level]));
        }
        Self { shape, levels }
    }
}

/// The digits of the fraction that `scaled` gives to so many bits, and the fingerprint that they
/// must have as a whole number. They are those of a number within 2^-62 of their last place.
pub fn expand(
    scaled: impl FnOnce(u64) -> (Integer, Fingerprint),
    Powers {
        shape,
        levels: mut powers,
    }: Powers,
    integer_part: &str,
    attempt: &Attempt<'_>,
) -> (Vec<u8>, Fingerprint) {
    let (radix, height) = (shape.radix, shape.height);
    attempt.advance(POWER_LEVELS * shape.share(height));
    let (y, fingerprint) = scaled(shape.bits(height));
    let mut edge = Edge {
        y,
        fingerprint,
        expected: Fingerprint::new(0),
    };
    let left = edge.split(shape, height, &powers);
    attempt.advance(shape.share(height));

    powers.truncate((height - 1).max(LANES_LEVEL + 1) as usize);
    let factor = |(level, power)| match height.saturating_sub(level) {
        0..TOP_LEVELS => Factor::once(power),
        _ => Factor::wrapping(power, shape.bits(level) - shape.twos(level - 1) + 2),
    };
    let levels = (1..).zip(&powers).map(|it| (shape.bits(it.0) as f64, it));
    let factors = arith::map_by(levels.collect(), &factor);
    // The digits are not in the numbers' heap, so they could not reuse its idle pages.
    let bytes = |level| shape.digits(level) as usize / 2;
    arith::release_idle_memory(bytes(height));
    let (mut packed, mut rests) = (vec![0; bytes(height)], vec![0.0; 1 << height]);
    let tree = Tree {
        shape,
        powers: &powers,
        factors,
        attempt,
        stream: DigitStream::new(attempt, integer_part, 1 << (height - LANES_LEVEL)),
    };
    let place = Place {
        first: 0,
        packed: &mut packed,
        rests: &mut rests,
    };
    tree.convert_edge(left, &mut edge, height, place);
    drop(tree);

    let mut next_digit = (edge.y.to_f64() / 2f64.powi(64) * f64::from(radix.get())) as u8;
    for (leaf, rest) in packed.chunks_exact_mut(bytes(0)).zip(rests).rev() {
        match next_digit {
            0 if rest > 0.75 => packed::nudge(leaf, 1, radix),
            top if u32::from(top) + 1 >= radix.get() && rest < 0.25 => {
                packed::nudge(leaf, -1, radix)
            }
            _ => {}
        }
        next_digit = packed::digit(leaf, 0);
    }
    (packed, edge.expected)
}

/// A node on the tree's right edge. After the last one it holds the 64 bits that give the next digit.
struct Edge {
    y: Integer,
    fingerprint: Fingerprint,
    /// The fingerprint of all digits before the node.
    expected: Fingerprint,
}

impl Edge {
    /// Goes from the node at level `above` to its right half, and returns its left half. The last
    /// node is returned whole.
    fn split(&mut self, shape: TreeShape, above: u32, powers: &[Integer]) -> Integer {
        let level = LANES_LEVEL.max(above - 1);
        let (bits, twos) = (shape.bits(above), shape.twos(level));
        let left = shifted(&self.y, shape.bits(level) as i64 - bits as i64);
        let kept = if level < above { shape.bits(level) } else { 64 };
        let (point, power) = (
            bits - twos,
            Fingerprint::new(shape.odd().into()).pow(shape.digits(level)),
        );
        // As in `halves`, the bits above the point are left out of the product.
        let whole = Fingerprint::of_shifted(&self.y, -(point as i64));
        let product = (self.fingerprint + -whole.shifted(point as i64)) * power;
        self.y = bit_range(&self.y, 0, point);
        let right = Factor::once(&powers[level as usize]).middle_and_above(
            &self.y,
            product,
            point - kept,
            kept,
        );
        self.expected = (self.expected.shifted(twos as i64) + whole) * power + right.above;
        (self.y, self.fingerprint) = (right.bits, right.fingerprint);
        left
    }
}

/// A full binary tree, whose leaves are at level 0.
#[derive(Clone, Copy)]
struct TreeShape {
    groups: u64,
    height: u32,
    radix: Radix,
}

impl TreeShape {
    fn new(digits: u64, radix: Radix) -> Self {
        let pairs = digits.div_ceil(2 * GROUP_DIGITS as u64);
        let leaves = pairs.div_ceil(arith::most_leaf_groups() / 2);
        let height = leaves.next_power_of_two().ilog2().max(LANES_LEVEL);
        let groups = 2 * pairs.div_ceil(1 << height);
        Self {
            groups,
            height,
            radix,
        }
    }

    /// The radix without its factors of two.
    fn odd(self) -> u32 {
        self.radix.get() >> self.radix.get().trailing_zeros()
    }

    fn digits(self, level: u32) -> u64 {
        (self.groups * GROUP_DIGITS as u64) << level
    }

    /// A node's share of the time.
    fn share(self, level: u32) -> f64 {
        1.0 / (f64::from(self.height) + POWER_LEVELS) / f64::from(1 << (self.height - level))
    }

    /// The factors of two in the radix to the power of a node's digits.
    fn twos(self, level: u32) -> u64 {
        self.digits(level) * u64::from(self.radix.get().trailing_zeros())
    }

    /// The bits of a node's fraction.
    fn bits(self, level: u32) -> u64 {
        match level {
            0 if self.radix == Radix::DECIMAL => fraction_bits(self.groups as usize) as u64,
            _ => (self.digits(level) as f64 * self.radix.bits_per_digit()) as u64 + 128,
        }
    }
}

/// Where a node writes its digits, and for each of its leaves the fraction that was left over.
struct Place<'a> {
    /// The leaves that come before it.
    first: usize,
    packed: &'a mut [u8],
    rests: &'a mut [f64],
}

impl Place<'_> {
    fn halves(self) -> [Self; 2] {
        let (first, leaves) = (self.first, self.rests.len() / 2);
        let packed = self.packed.split_at_mut(self.packed.len() / 2);
        let rests = self.rests.split_at_mut(leaves);
        [
            (first, packed.0, rests.0),
            (first + leaves, packed.1, rests.1),
        ]
        .map(|(first, packed, rests)| Self {
            first,
            packed,
            rests,
        })
    }
}

struct Tree<'a> {
    shape: TreeShape,
    powers: &'a [Integer],
    /// The same powers, transformed where that pays.
    factors: Vec<Factor<'a>>,
    attempt: &'a Attempt<'a>,
    stream: Option<DigitStream<'a>>,
}

impl<'a> Tree<'a> {
    /// Converts the node at `level` on the right edge, which is already split into `left` and `edge`.
    fn convert_edge(&self, left: Integer, edge: &mut Edge, level: u32, place: Place<'a>) {
        if level == LANES_LEVEL {
            return self.convert(left, level, place);
        }
        let [first, second] = place.halves();
        let right = || {
            let left = edge.split(self.shape, level - 1, self.powers);
            self.attempt.advance(self.shape.share(level - 1));
            self.convert_edge(left, edge, level - 1, second);
        };
        self.both(level, || self.convert(left, level - 1, first), right);
    }

    fn convert(&self, y: Integer, level: u32, place: Place<'a>) {
        let (share, depth) = (self.shape.share(level), self.shape.height - level);
        if level == LANES_LEVEL {
            let halve = |nodes: Vec<Integer>, level| {
                let halves = nodes.into_iter().flat_map(|y| self.halves(y, level));
                halves.collect()
            };
            let fractions = (1..=level).rev().fold(vec![y], halve);
            self.leaves(&fractions, place.packed, place.rests);
            if let Some(stream) = &self.stream {
                stream.add(place.first >> LANES_LEVEL, place.packed);
            }
        } else {
            let [left, right] = self.halves(y, level);
            if depth == 1 {
                // The largest products are done, and the digits are about to fill their pages.
                arith::release_idle_memory(place.packed.len());
            }
            if depth < REPORTING_DEPTH {
                self.attempt.advance(share);
            }
            let [first, second] = place.halves();
            self.both(
                level,
                || self.convert(left, level - 1, first),
                || self.convert(right, level - 1, second),
            );
        }
        if depth == REPORTING_DEPTH.min(self.shape.height - LANES_LEVEL) {
            self.attempt.advance(f64::from(level) * share);
        }
    }

    /// Converts the halves of a node at `level`. If each keeps the threads busy, the left one goes
    /// first, so that the leading digits are ready early.
    fn both(&self, level: u32, left: impl FnOnce() + Send, right: impl FnOnce() + Send) {
        if arith::fills_threads(self.shape.bits(level)) {
            left();
            right();
        } else {
            arith::join(left, right);
        }
    }

    /// Converts a batch of leaves. Decimal ones have a vector kernel, and the others go through
    /// GMP.
    fn leaves(&self, fractions: &[Integer], packed: &mut [u8], rests: &mut [f64]) {
        let places = packed.chunks_mut(packed.len() / BATCH).zip(rests);
        if self.shape.radix == Radix::DECIMAL {
            let leaves = expand_fractions(fractions, self.shape.groups as usize);
            for (leaf, (packed, rest)) in leaves.iter().zip(places) {
                packed::write_groups(&leaf.groups, packed);
                *rest = leaf.rest;
            }
            return;
        }
        let point = (self.shape.bits(0) - self.shape.twos(0)) as i64;
        for (y, (packed, rest)) in fractions.iter().zip(places) {
            let scaled = shifted(&arith::mul(y, &self.powers[0]), 32 - point);
            packed::write_whole(&shifted(&scaled, -32), self.shape.radix, packed);
            *rest = f64::from(scaled.to_u32_wrapping()) / 2f64.powi(32);
        }
    }

    fn halves(&self, y: Integer, level: u32) -> [Integer; 2] {
        let (bits, half_bits) = (self.shape.bits(level), self.shape.bits(level - 1));
        let left = shifted(&y, half_bits as i64 - bits as i64);
        // Multiplying by the radix's factors of two only moves the point. The bits above it are a
        // whole number, and do not affect the fraction.
        let point = bits - self.shape.twos(level - 1);
        let y = bit_range(&{ y }, 0, point);
        let power = &self.factors[level as usize - 1];
        [left, power.middle(&y, point - half_bits, half_bits)]
    }
}
