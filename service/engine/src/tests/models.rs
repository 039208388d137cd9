//! The papers' recurrences and series as they are printed, in MPFR's numbers. Item n of each
//! sequence is step n, or the sum of n terms.

use std::iter::successors;

use super::oracle::{complement, split};
use super::*;

/// The digits that the models are good for.
pub const DIGITS: u64 = 700;
pub const BITS: u32 = 4800;

pub type Sequence<T = Float> = Box<dyn Iterator<Item = T>>;

pub fn whole(n: impl Into<Integer>) -> Float {
    Float::with_val(BITS, n.into())
}

pub fn pi() -> Float {
    Float::with_val(BITS, Constant::Pi)
}

/// The numbers that `algorithm` should report for `value`: the lower ends, if it has two.
pub fn steps(value: &str, algorithm: &str) -> Sequence {
    let (name, means, numbers) = split(value, BITS);
    let (x, y) = (|| numbers[0].clone(), || numbers[1].clone());
    let lower = |ends: Sequence<(Float, Float)>| Box::new(ends.map(|(a, b)| a.min(&b))) as Sequence;
    let sector = |t: Float, factor: i32| -> Sequence {
        let root = (1u32 - t.clone().square()).abs().sqrt();
        let ends = scheme(true, "gh", root.clone() * &t, root / t);
        lower(Box::new(ends.map(move |(a, b)| (a * factor, b * factor))))
    };
    let (algorithm, arguments) = algorithm.split_once('(').unwrap_or((algorithm, ""));
    let arguments = arguments.trim_end_matches(')');
    match (&*name, algorithm) {
        (_, "chudnovsky") => chudnovsky(),
        (_, "ramanujan") => ramanujan(),
        (_, "gauss-legendre" | "borwein-quadratic") => salamin(whole(2).recip_sqrt()),
        (_, "borwein-quartic") => Box::new(salamin(whole(2).recip_sqrt()).step_by(2)),
        (_, "salamin") => salamin(
            super::oracle::split(&format!("log({arguments})"), BITS)
                .2
                .remove(0),
        ),
        (_, "borwein-product") => borwein_product(arguments.parse().ok()),
        (_, "euler") => machin_like("1:2,1:3"),
        (_, "machin") => machin_like("4:5,-1:239"),
        (_, "machin-like") => machin_like(arguments),
        (_, "gregory") => gregory(x()),
        (_, "heron") => lower(scheme(false, "ah", x(), whole(1))),
        ("pi", _) => lower(polygons()),
        ("log", _) => sector((x() + x().recip()) / 2u32, if x() < 1 { -1 } else { 1 }),
        ("arccos" | "arcosh", _) => {
            let halve =
                |(t, factor): &(Float, i32)| Some((((t.clone() + 1u32) / 2u32).sqrt(), 2 * factor));
            let (t, factor) = successors(Some((x(), 1)), halve)
                .find(|(t, _)| *t > 0)
                .unwrap();
            sector(t, factor)
        }
        ("agm", _) => lower(scheme(false, "ag", x(), y())),
        ("elliptic-k", _) => Box::new(agm(x()).map(|(a, _, _)| pi() / 2u32 / a)),
        ("elliptic-e", _) => Box::new(agm(x()).map(|(a, _, sum)| pi() / 2u32 / a * (1u32 - sum))),
        _ => lower(scheme(algorithm == "archimedes", &means, x(), y())),
    }
}

/// Peter's scheme (A) if `archimedes`, and else (G).
pub fn scheme(archimedes: bool, means: &str, a: Float, b: Float) -> Sequence<(Float, Float)> {
    let mean = |letter, a: &Float, b: &Float| match letter {
        b'a' => (a.clone() + b) / 2u32,
        b'g' => (a.clone() * b).sqrt(),
        _ => 2u32 / (a.clone().recip() + b.clone().recip()),
    };
    let [first, second] = means.as_bytes().try_into().unwrap();
    Box::new(successors(Some((a, b)), move |(a, b)| {
        let next = mean(first, a, b);
        let b = mean(second, if archimedes { &next } else { a }, b);
        Some((next, b))
    }))
}

/// A_n/2 and B_n/2, by their closed forms.
fn polygons() -> Sequence<(Float, Float)> {
    Box::new((0u32..).map(|n| {
        let sides = whole(3) << n;
        let angle = pi() / &sides;
        (angle.clone().tan() * &sides, angle.sin() * sides)
    }))
}

/// a_n, b_n and Σ 2^(j−1)·c_j², for the modulus k.
fn agm(k: Float) -> Sequence<(Float, Float, Float)> {
    let means = scheme(false, "ag", whole(1), complement(k)).zip(0u32..);
    Box::new(means.scan(whole(0), |sum, ((a, b), n)| {
        *sum += (a.clone().square() - b.clone().square()) << n >> 1u32;
        Some((a, b, sum.clone()))
    }))
}

/// (2.5.13). For k = 1/√2 it is Milla's p_n.
fn salamin(k: Float) -> Sequence {
    let both = agm(k.clone()).zip(agm(complement(k)));
    Box::new(both.map(|((a, b, sum), (a_star, b_star, sum_star))| {
        (a + b) * (a_star + b_star) / 2u32 / (1u32 - sum - sum_star)
    }))
}

/// x_n and y_n from n = 1 on.
pub fn borwein_pairs(x: Float) -> Sequence<(Float, Float)> {
    let next_x = |x: &Float| (x.clone().sqrt() + x.clone().recip_sqrt()) / 2u32;
    Box::new(successors(Some((next_x(&x), x.sqrt())), move |(x, y)| {
        let above = x.clone().sqrt() * y + x.clone().recip_sqrt();
        Some((next_x(x), above / (y.clone() + 1u32)))
    }))
}

fn borwein_product(r: Option<u32>) -> Sequence {
    let root = |n: u32| whole(n).sqrt();
    let products = |x: Float| {
        let mut pairs = borwein_pairs(x);
        successors(Some(whole(1)), move |product| {
            pairs.next().map(|(x, y)| (y + 1u32) / (x + 1u32) * product)
        })
    };
    let Some(r) = r else {
        return Box::new(products(root(2)).map(move |product| (root(2) + 2u32) / product));
    };
    let k = match r {
        1 => root(2).recip(),
        2 => root(2) - 1u32,
        3 => (root(3) - 1u32) / root(8),
        _ => 3u32 - 2u32 * root(2),
    };
    let both = products(complement(k.clone()).recip()).zip(products(k.clone().recip()));
    Box::new(both.map(move |(plain, star)| {
        let plain = (1u32 - complement(k.clone())) * root(r) * plain;
        2u32 / (plain + (1u32 - k.clone()) / root(r) * star)
    }))
}

fn sums(term: impl Fn(u32) -> Float + 'static) -> Sequence {
    Box::new((0..).scan(whole(0), move |sum, k| {
        let before = sum.clone();
        *sum += term(k);
        Some(before)
    }))
}

fn factorial(n: u32) -> Float {
    whole(Integer::factorial(n))
}

fn chudnovsky() -> Sequence {
    let term = |k: u32| {
        let above = factorial(6 * k) * (whole(545_140_134) * k + 13_591_409u32);
        above / factorial(3 * k) / factorial(k).pow(3u32) / whole(-640_320).pow(3 * k)
    };
    Box::new(sums(term).map(|sum| whole(10_005).sqrt() * 426_880u32 / sum))
}

fn ramanujan() -> Sequence {
    let term = |k: u32| {
        factorial(4 * k) * (1103 + 26_390 * k) / factorial(k).pow(4u32) / whole(396).pow(4 * k)
    };
    Box::new(sums(term).map(|sum| 9801u32 / whole(8).sqrt() / sum))
}

/// Σ c·arctan r, by Peter (2.2).
fn arctangents(parts: Vec<(i32, Float)>) -> Sequence {
    sums(move |k| {
        let term = |(c, r): &(i32, Float)| r.clone().pow(2 * k + 1) * c / (2 * k + 1);
        parts.iter().map(term).fold(whole(0), |a, b| a + b) * (-1i32).pow(k)
    })
}

fn machin_like(formula: &str) -> Sequence {
    let part = |term: &str| {
        let (c, x) = term.split_once(':').unwrap();
        (
            4 * c.parse::<i32>().unwrap(),
            whole(x.parse::<Integer>().unwrap()).recip(),
        )
    };
    arctangents(formula.split(',').map(part).collect())
}

/// The nearest multiple of π/4 by Machin's formula, and the rest.
fn gregory(x: Float) -> Sequence {
    let angle = x.atan();
    let quarters = (angle.clone() / pi() * 4u32).to_i32_saturating().unwrap();
    arctangents(vec![
        (4 * quarters, whole(5).recip()),
        (-quarters, whole(239).recip()),
        (1, (angle - pi() * quarters / 4u32).tan()),
    ])
}

/// The sum of n terms of Gregory–Leibniz, by the digamma function.
pub fn leibniz(n: u64) -> Float {
    let digamma = |c: u64| (Float::with_val(400, 2 * n + c) / 4u32).digamma();
    let rest = digamma(3) - digamma(1);
    pi() - if n.is_multiple_of(2) { rest } else { -rest }
}
