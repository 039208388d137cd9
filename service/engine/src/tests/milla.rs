use super::*;
use crate::Radix;
use crate::attempt::Goal;
use crate::pi::milla;

fn rows(algorithm: &str, digits: u64) -> Vec<TimingRow> {
    compute(&task(algorithm, 10, digits), 1).1
}

#[test]
fn rows_reproduce_millas_table_and_peters_upper_ends() {
    let rows = rows("gauss-legendre", 1000);
    let lower = [
        "2.914213562373095048801688724209698078569671875",
        "3.140579250522168248311331268975823311773440237",
        "3.141592646213542282149344431982695774314437223",
        "3.141592653589793238279512774801863974381225504",
        "3.141592653589793238462643383279502884197114678",
    ];
    for (row, expected) in rows.iter().zip(lower) {
        assert!(row.approximation.starts_with(expected), "{row:?}");
    }
    let upper = [
        "4.00000000000000000000",
        "3.18767264271210862720",
        "3.14168029329765329391",
        "3.14159265389544649600",
    ];
    for (row, expected) in rows.iter().zip(upper) {
        assert!(
            row.upper_bound.as_ref().unwrap().starts_with(expected),
            "{row:?}"
        );
    }
    // π − p_n is 0.227, 1.01e-3, 7.38e-9, 1.83e-19, 5.47e-41, 2.41e-84 and 2.31e-171.
    let proven: Vec<u64> = rows.iter().take(7).map(|row| row.correct_digits).collect();
    assert_eq!(proven, [0, 2, 8, 18, 40, 83, 170]);
}

#[test]
fn the_borweins_steps_equal_gauss_legendres() {
    let units = |row: &TimingRow| {
        row.approximation
            .replace('.', "")
            .parse::<Integer>()
            .unwrap()
    };
    let reference = rows("gauss-legendre", 50_000);
    for (algorithm, stride) in [("borwein-quadratic", 1), ("borwein-quartic", 2)] {
        let rows = rows(algorithm, 10_000);
        assert!(rows.len() > 12 / stride);
        for (n, row) in rows.iter().enumerate() {
            let same = &reference[n * stride];
            assert_eq!((row.first_step, row.last_step), (n as u64, n as u64));
            assert_eq!(units(row), units(same), "{row:?}");
            assert_eq!(row.correct_digits, same.correct_digits.min(10_000));
        }
    }
}

#[test]
fn forty_five_million_digits_need_no_more_than_25_iterations() {
    assert!(milla::steps(Goal::new(Radix::DECIMAL, 45_000_000)) <= 25);
}
