//! Digits packed two to a byte.

use ludolph_arith::{Fingerprint, poll_cancel};
use rayon::prelude::*;
use rug::Integer;

use crate::attempt::Radix;

pub fn digit(packed: &[u8], index: u64) -> u8 {
    (packed[(index / 2) as usize] >> (4 - index % 2 * 4)) & 0xf
}

pub fn truncate(packed: &mut Vec<u8>, count: u64) {
    packed.truncate(count.div_ceil(2) as usize);
    if count % 2 == 1 {
        packed[(count / 2) as usize] &= 0xf0;
    }
}

/// Writes groups of 15 decimals, an even number of them.
pub fn write_groups(groups: &[u64], packed: &mut [u8]) {
    let nibbles = |group: u64| {
        u128::from(eight_nibbles(group / 100_000_000) << 32 | eight_nibbles(group % 100_000_000))
    };
    let places = packed.as_chunks_mut::<15>().0;
    for (&[first, second], bytes) in groups.as_chunks().0.iter().zip(places) {
        bytes.copy_from_slice(&(nibbles(first) << 60 | nibbles(second)).to_be_bytes()[1..]);
    }
}

/// Writes a whole number that has at most as many digits as `packed` holds.
pub fn write_whole(x: &Integer, radix: Radix, packed: &mut [u8]) {
    let text = x.to_string_radix(radix.get() as i32);
    let worth = |digit: &u8| char::from(*digit).to_digit(16).unwrap_or(0) as u8;
    for (byte, pair) in packed.iter_mut().rev().zip(text.as_bytes().rchunks(2)) {
        *byte = pair.iter().fold(0, |byte, digit| byte << 4 | worth(digit));
    }
}

/// The decimals of `x` < 10^8, four bits each. It divides all the parts of a word at once.
fn eight_nibbles(x: u64) -> u64 {
    let fours = ((x / 10_000) << 32) | (x % 10_000);
    let twos = fours + ((fours * 10_486) >> 20 & 0x7f_0000_007f) * (0x1_0000 - 100);
    let bytes = twos + ((twos * 103) >> 10 & 0xf_000f_000f_000f) * (0x10 - 10);
    let halves = (bytes | bytes >> 8) & 0xffff_0000_ffff;
    (halves | halves >> 16) & 0xffff_ffff
}

/// Adds 1 or −1 to digits, modulo their power of the radix.
pub fn nudge(packed: &mut [u8], by: i16, radix: Radix) {
    let radix = radix.get() as i16;
    for byte in packed.iter_mut().rev() {
        let sum = i16::from(*byte >> 4) * radix + i16::from(*byte & 0xf) + by;
        let kept = sum.rem_euclid(radix * radix);
        *byte = (((kept / radix) << 4) | (kept % radix)) as u8;
        if kept == sum {
            return;
        }
    }
}

/// The fingerprint of the digits, read as a whole number. They fill a whole number of 64-bit words.
pub fn fingerprint(packed: &[u8], radix: Radix) -> Fingerprint {
    /// The words in one thread's task.
    const TASK: usize = 1 << 13;
    /// The sum of this many products of a word and a fingerprint, and of one product of two
    /// fingerprints, fits 128 bits.
    const GROUP: usize = 7;
    let radix = u64::from(radix.get());
    let word_weight = Fingerprint::new(radix.into()).pow(16);
    let weights: [_; GROUP + 1] =
        std::array::from_fn(|i| u128::from(word_weight.pow(i as u64).get()));
    let append = |left: Fingerprint, words: &[[u8; 8]]| {
        let terms = words.iter().rev().zip(weights);
        let terms = terms.map(|(&word, weight)| u128::from(value_of(word, radix)) * weight);
        Fingerprint::new(terms.sum::<u128>() + u128::from(left.get()) * weights[words.len()])
    };
    // Each task gives its value and its power of the radix.
    let task = |words: &[[u8; 8]]| {
        poll_cancel();
        let (groups, rest) = words.as_chunks::<GROUP>();
        let value = groups
            .iter()
            .fold(Fingerprint::new(0), |left, group| append(left, group));
        (append(value, rest), word_weight.pow(words.len() as u64))
    };
    let join = |(left, left_weight), (right, right_weight)| {
        (left * right_weight + right, left_weight * right_weight)
    };
    let none = || (Fingerprint::new(0), Fingerprint::new(1));
    let tasks = packed.as_chunks::<8>().0.par_chunks(TASK);
    tasks.map(task).reduce(none, join).0
}

/// The value of 16 packed digits.
fn value_of(word: [u8; 8], radix: u64) -> u64 {
    let masks = [
        0x0f0f_0f0f_0f0f_0f0f,
        0x00ff_00ff_00ff_00ff,
        0x0000_ffff_0000_ffff,
        0xffff_ffff,
    ];
    let (mut value, mut weight) = (u64::from_be_bytes(word), radix);
    for (level, mask) in masks.into_iter().enumerate() {
        value = (value >> (4 << level) & mask) * weight + (value & mask);
        weight = weight.wrapping_mul(weight);
    }
    value
}
