//! The papers' numbers and inequalities, on the rows that jobs report. Fifty decimals show the first
//! steps; `rows.rs` ties the later ones to the models.

use super::models::{BITS, pi, whole};
use super::rows::number;
use super::*;
use crate::pi::milla;

fn rows(value: &str, algorithm: &str) -> Vec<TimingRow> {
    compute(&task_for(value, algorithm, 10, 700), 1).1
}

/// Each step's number less pi, from the rows while they show it and then from the model.
fn errors(algorithm: &str) -> Vec<Float> {
    let error = |(row, model): (TimingRow, Float)| match row.correct_digits {
        ..30 => number(&row.approximation) - pi(),
        _ => model - pi(),
    };
    let both = rows("pi", algorithm)
        .into_iter()
        .zip(models::steps("pi", algorithm));
    both.map(error).take(9).collect()
}

fn ends(row: &TimingRow) -> (Float, Float) {
    (
        number(&row.approximation),
        number(row.upper_bound.as_ref().unwrap()),
    )
}

fn gap(row: &TimingRow) -> Float {
    let (lower, upper) = ends(row);
    upper - lower
}

#[test]
fn millas_sequence_keeps_his_bounds_and_those_of_the_notes() {
    let errors: Vec<Float> = errors("gauss-legendre").into_iter().map(|e| -e).collect();
    let published = [
        "0.227",
        "1.01e-3",
        "7.38e-9",
        "1.83e-19",
        "5.47e-41",
        "2.41e-84",
        "2.31e-171",
    ];
    for (error, published) in errors.iter().zip(published) {
        assert!(
            (error / number(published) - 1u32).abs() < 0.005,
            "{published}"
        );
    }
    let mean = whole(2).recip_sqrt().agm(&whole(1));
    for (pair, n) in errors.windows(2).zip(0u32..) {
        let (error, next) = (&pair[0], &pair[1]);
        let (decay, leading) = ((-pi() << (n + 1)).exp(), pi().square() << (n + 4));
        assert!(*error > 0 && *error < (leading.clone() - pi() * 8u32) * &decay);
        assert!(error.clone().log2() < milla::error(n.into()).log2());
        assert!(*next < error.clone().square() * 0.075);
        // (2.5.7) and (2.5.8).
        assert!(*error <= leading * decay / mean.clone().square());
        assert!(*next <= (error / pi()).square() >> (n + 1));
    }
}

#[test]
fn peters_upper_end_falls_to_pi() {
    let rows = rows("pi", "gauss-legendre");
    let upper: Vec<Float> = rows[..6].iter().map(|row| ends(row).1).collect();
    assert!(
        upper
            .windows(2)
            .all(|pair| pair[0] > pair[1] && pair[1] > pi())
    );
}

#[test]
fn algorithm_2_1_has_its_numbers_and_keeps_its_bounds() {
    let published = [
        "3.41421356237309504880",
        "3.14260675394162260079",
        "3.14159266096604423049",
        "3.14159265358979323864",
    ];
    for (row, published) in rows("pi", "borwein-product").iter().zip(published) {
        assert!(row.approximation.starts_with(published), "{row:?}");
    }
    let errors = errors("borwein-product");
    let later = models::borwein_pairs(whole(2).sqrt());
    for ((pair, (x, y)), n) in errors.windows(2).zip(later).zip(0u32..) {
        let (error, next, spread) = (&pair[0], &pair[1], y - x);
        // (2.5.1) to (2.5.3).
        assert!(spread.clone() * 1.5 <= *error && *error <= spread * 1.75);
        assert!(*next > 0 && *next <= error.clone().square() / 10u32);
        assert!(n < 2 || *error < whole(10).pow(-(2i32 << n)));
    }
}

#[test]
fn the_first_singular_value_gives_algorithm_2_1() {
    let numbers = |algorithm| {
        rows("pi", algorithm)
            .into_iter()
            .map(|row| row.approximation)
    };
    assert!(numbers("borwein-product(1)").eq(numbers("borwein-product")));
}

#[test]
fn archimedes_has_his_own_bounds_and_van_ceulens_digits() {
    let rows = rows("pi", "archimedes");
    let shown = |n: usize| {
        [
            &rows[n].approximation,
            rows[n].upper_bound.as_ref().unwrap(),
        ]
    };
    assert!(shown(5)[0].starts_with("3.14103195089") && shown(5)[1].starts_with("3.14271459964"));
    let (lower, upper) = ends(&rows[5]);
    assert!(lower > whole(223) / 71u32 && upper < whole(22) / 7u32);
    let van_ceulen = "3.14159265358979323846264338327950288";
    assert!(shown(59).iter().all(|end| end.starts_with(van_ceulen)));
    assert_eq!(rows[59].correct_digits, 35);
    // (1.13), for as long as rounding to 50 decimals leaves the slack visible.
    assert!(
        rows[..38]
            .windows(2)
            .all(|pair| gap(&pair[1]) * 4u32 <= gap(&pair[0]))
    );
}

#[test]
fn gregorys_series_keep_peters_bounds() {
    let leibniz = compute(&task("gregory-leibniz", 10, 4), 1).1;
    assert_eq!(leibniz[2].last_step, 3);
    assert!(
        leibniz[2]
            .approximation
            .starts_with("3.46666666666666666666")
    );
    let error = |row: &TimingRow| (number(&row.approximation) - pi()).abs() / 4u32;
    // (2.3) and (2.5).
    let rest = |x: u32, row: &TimingRow| {
        let odd = 2 * row.last_step as u32 + 1;
        whole(x).pow(odd).recip() / odd
    };
    assert!(leibniz.iter().all(|row| error(row) <= rest(1, row)));
    let machin = compute(&task("machin", 10, 30), 1).1;
    let bound = |row: &TimingRow| rest(5, row) * 4u32 + rest(239, row);
    assert!(machin.iter().all(|row| error(row) <= bound(row)));
}

/// Theorem 4.2.
#[test]
fn scheme_a_quarters_its_errors_and_scheme_g_squares_them() {
    for means in MEANS {
        for (scheme, steps) in [("archimedes", 2..30), ("gauss", 1..4)] {
            let value = format!("{scheme}-mean({means},3,1)");
            let (rows, limit) = (rows(&value, scheme), oracle::value(&value, BITS));
            for n in steps {
                let ((a, b), (next_a, next_b)) = (ends(&rows[n]), ends(&rows[n + 1]));
                for (now, next) in [(a - &limit, next_a - &limit), (b - &limit, next_b - &limit)] {
                    let linear: f64 = if scheme == "gauss" { 0.0 } else { 0.25 };
                    assert!(
                        (next - now.clone() * linear).abs() < now.square(),
                        "{value} {n}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_arithmetic_harmonic_mean_has_its_published_digits() {
    let task = task_for("archimedes-mean(ah,3,1)", "", 10, 28);
    assert_eq!(
        text(&compute(&task, 1).0.digits),
        "1.5422088055145231008774544485"
    );
}
