//! The twiddles w(j): the product, over the set bits t of j, of e^(2πi/2^(t+2)).
//!
//! They are worked out in integers with 62 bits after the point, so they do not depend on the
//! system's sine. A table's entry has at most 3 · 20 factors, each of which adds an error below
//! 2^-61, and rounding to doubles adds 2^-53.5. So each is within 2^-53 of the truth.

use std::sync::OnceLock;

use rug::Integer;

use super::Cell;

/// u, u² and u³ for four nodes j in a row, where u = w(2j). A cell has four real parts, and then
/// four imaginary parts.
#[repr(align(64))]
pub struct Group(pub [Cell; 3]);

/// Groups have numbers of fewer bits than this.
const LEVELS: usize = 14;
const POINT: u32 = 62;

/// The group of nodes 4·`index` to 4·`index` + 3, and those after it on its level of the tree. Beyond
/// the first four, only node 2's descendants have one, so the second bit of `index` is zero.
#[inline(always)]
pub fn groups(index: usize) -> &'static [Group] {
    static TABLES: [OnceLock<Vec<Group>>; LEVELS] = [const { OnceLock::new() }; LEVELS];
    let level = (index | 3).ilog2() as usize;
    let first = (1 << level) & !3;
    &TABLES[level].get_or_init(|| table(first))[index - first..]
}

/// The groups from `first` on, which is zero or a power of two.
#[cold]
fn table(first: usize) -> Vec<Group> {
    let (node, count) = (4 * first, if first == 0 { 4 } else { first / 2 });
    let primitive = primitive_roots();
    let mut roots = vec![match node {
        0 => Fixed(1 << POINT, 0),
        _ => primitive[node.ilog2() as usize + 1],
    }];
    for bit in 0..(4 * count).ilog2() as usize {
        for i in 0..roots.len() {
            roots.push(roots[i].times(primitive[bit + 1]));
        }
    }
    let encode = |x: i64| (x as f64 / (1u64 << POINT) as f64).to_bits();
    let group = |roots: &[Fixed]| {
        let mut group = [Cell::default(); 3];
        for (lane, &u) in roots.iter().enumerate() {
            let square = u.times(u);
            for (cell, Fixed(re, im)) in group.iter_mut().zip([u, square, square.times(u)]) {
                (cell[lane], cell[4 + lane]) = (encode(re), encode(im));
            }
        }
        Group(group)
    };
    roots.chunks(4).map(group).collect()
}

/// A complex number, in units of 2^-[`POINT`].
#[derive(Clone, Copy)]
struct Fixed(i64, i64);

impl Fixed {
    fn times(self, other: Self) -> Self {
        let [a, b, c, d] = [self.0, self.1, other.0, other.1].map(i128::from);
        let rounded = |x: i128| ((x + (1 << (POINT - 1))) >> POINT) as i64;
        Self(rounded(a * c - b * d), rounded(a * d + b * c))
    }
}

/// w(2^t) for each t, by halving a right angle at twice the precision.
fn primitive_roots() -> [Fixed; LEVELS + 3] {
    let one = Integer::from(1) << (2 * POINT);
    let (mut cos, mut sin) = (Integer::new(), one.clone());
    let rounded = |x: &Integer| ((x.clone() + (1u64 << (POINT - 1))) >> POINT).to_i64_wrapping();
    std::array::from_fn(|_| {
        let root = Fixed(rounded(&cos), rounded(&sin));
        cos = ((cos.clone() + &one) << (2 * POINT - 1)).sqrt();
        sin = (sin.clone() << (2 * POINT - 1)) / &cos;
        root
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// e^(2πi·`turns`/2^32) by Taylor's series, in units of 2^-96.
    fn by_series(turns: u32) -> [Integer; 2] {
        let pi = Integer::from(0x3_243f_6a88_85a3_08d3_1319_8a2e_u128);
        let angle = (pi * turns as i32) >> 31u32;
        let (mut sums, mut term) = ([Integer::new(), Integer::new()], Integer::from(1) << 96u32);
        for k in 0..40 {
            sums[k % 2] += term.clone() * if k % 4 < 2 { 1 } else { -1 };
            term = (term * &angle / (k as u32 + 1)) >> 96u32;
        }
        sums
    }

    #[test]
    fn every_twiddle_is_within_the_error_that_the_proof_assumes() {
        let levels = (2..LEVELS - 1).flat_map(|level| 2 << level >> 1..3 << level >> 1);
        for index in (0..4).chain(levels) {
            for (lane, power) in (0..4).flat_map(|lane| (1..=3).map(move |power| (lane, power))) {
                let turns = ((4 * index + lane) as u32).reverse_bits() >> 2;
                let cell = groups(index)[0].0[power - 1];
                let error = |(part, exact): (usize, &Integer)| {
                    let found = f64::from_bits(cell[4 * part + lane]) * 2f64.powi(96);
                    (Integer::from_f64(found).unwrap() - exact).square()
                };
                let exact = by_series(turns * power as u32);
                let squared: Integer = exact.iter().enumerate().map(error).sum();
                assert!(squared < 1u128 << (2 * (96 - 53)), "{index} {lane} {power}");
            }
        }
    }
}
