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
use rayon::prelude::*;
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

/// At least `count` digits of the fraction that `scaled` gives to so many bits, and the fingerprint
/// that they must have as a whole number. They are those of a number within 2^-62 of their last place.
pub fn expand(
    scaled: impl FnOnce(u64) -> (Integer, Fingerprint),
    count: u64,
    integer_part: &str,
    attempt: &Attempt<'_>,
) -> (Vec<u8>, Fingerprint) {
    let (radix, shape) = (
        attempt.goal.radix,
        TreeShape::new(count, attempt.goal.radix),
    );
    let odd = radix.get() >> radix.get().trailing_zeros();
    let mut powers = vec![arith::pow(&odd.into(), shape.digits(0))];
    for level in 0..LANES_LEVEL.max(shape.height - 1) as usize {
        powers.push(arith::mul(&powers[level], &powers[level]));
    }
    attempt.advance(POWER_LEVELS * shape.share(shape.height));

    let (mut y, mut fingerprint) = scaled(shape.bits(shape.height));
    let (mut nodes, mut expected) = (Vec::new(), Fingerprint::new(0));
    // Walk down the right edge. Each of its nodes splits off a left half to convert, and the last
    // is converted whole. The 64 bits after it give the next digit.
    for above in (LANES_LEVEL..=shape.height).rev() {
        let level = LANES_LEVEL.max(above - 1);
        let (bits, twos) = (shape.bits(above), shape.twos(level));
        nodes.push((shifted(&y, shape.bits(level) as i64 - bits as i64), level));
        let kept = if level < above { shape.bits(level) } else { 64 };
        let (point, power) = (
            bits - twos,
            Fingerprint::new(odd.into()).pow(shape.digits(level)),
        );
        // As in `halves`, the bits above the point are left out of the product.
        let whole = Fingerprint::of_shifted(&y, -(point as i64));
        let product = (fingerprint + -whole.shifted(point as i64)) * power;
        y = bit_range(&y, 0, point);
        let right =
            Factor::once(&powers[level as usize]).middle_and_above(&y, product, point - kept, kept);
        expected = (expected.shifted(twos as i64) + whole) * power + right.above;
        (y, fingerprint) = (right.bits, right.fingerprint);
        attempt.advance(shape.share(above));
    }
    let mut next_digit = (y.to_f64() / 2f64.powi(64) * f64::from(radix.get())) as u8;

    powers.truncate(shape.height as usize - usize::from(shape.height > LANES_LEVEL));
    let factors = (1..)
        .zip(&powers)
        .map(|(level, power)| match shape.height - level {
            0..TOP_LEVELS => Factor::once(power),
            _ => Factor::wrapping(power, shape.bits(level) - shape.twos(level - 1) + 2),
        });
    // The digits are not in the numbers' heap, so they could not reuse its idle pages.
    let bytes = |level| shape.digits(level) as usize / 2;
    arith::release_idle_memory(bytes(shape.height));
    let (mut packed, mut rests) = (vec![0; bytes(shape.height)], vec![0.0; 1 << shape.height]);
    let tree = Tree {
        shape,
        powers: factors.collect(),
        leaf_power: &powers[0],
        attempt,
        stream: DigitStream::new(attempt, integer_part, 1 << (shape.height - LANES_LEVEL)),
    };
    let unfilled = (&mut packed[..], &mut rests[..]);
    rayon::scope(|scope| {
        let (tree, mut unfilled, mut first) = (&tree, unfilled, 0);
        for (y, level) in nodes {
            let packed = unfilled.0.split_at_mut(bytes(level));
            let rests = unfilled.1.split_at_mut(1 << level);
            unfilled = (packed.1, rests.1);
            scope.spawn(move |_| tree.convert(y, level, first, packed.0, rests.0));
            first += 1 << level;
        }
    });
    drop(tree);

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
    (packed, expected)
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

struct Tree<'a> {
    shape: TreeShape,
    /// The radix's odd part to the digits of a node, for each level.
    powers: Vec<Factor<'a>>,
    leaf_power: &'a Integer,
    attempt: &'a Attempt<'a>,
    stream: Option<DigitStream<'a>>,
}

impl<'a> Tree<'a> {
    /// Writes a node's digits, and for each of its leaves the fraction that was left over. `first`
    /// leaves come before it.
    fn convert(
        &self,
        y: Integer,
        level: u32,
        first: usize,
        packed: &'a mut [u8],
        rests: &mut [f64],
    ) {
        let share = self.shape.share(level);
        if level == LANES_LEVEL {
            let halve = |nodes: Vec<Integer>, level| {
                let halves = nodes.into_iter().flat_map(|y| self.halves(y, level));
                halves.collect()
            };
            let fractions = (1..=level).rev().fold(vec![y], halve);
            self.leaves(&fractions, packed, rests);
            if let Some(stream) = &self.stream {
                stream.add(first >> LANES_LEVEL, packed);
            }
            return self.attempt.advance(f64::from(level) * share);
        }
        let halves = self.halves(y, level);
        if level + 1 == self.shape.height {
            // The largest products are done, and the digits are about to fill their pages.
            arith::release_idle_memory(packed.len());
        }
        self.attempt.advance(share);
        let places = packed
            .par_chunks_mut(packed.len() / 2)
            .zip(rests.par_chunks_mut(rests.len() / 2));
        places
            .zip(halves)
            .zip([first, first + (1 << (level - 1))])
            .for_each(|(((packed, rests), y), first)| {
                self.convert(y, level - 1, first, packed, rests)
            });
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
            let scaled = shifted(&arith::mul(y, self.leaf_power), 32 - point);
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
        let power = &self.powers[level as usize - 1];
        [left, power.middle(&y, point - half_bits, half_bits)]
    }
}
