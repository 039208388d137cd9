//! The values besides pi, checked against the oracle.

use super::*;

/// Values at the edges of their domains, none of them exact, each with the papers' algorithm.
pub fn edges() -> Vec<(String, &'static str)> {
    let (minus_largest, above_minus_one) = (format!("-{LARGEST}"), format!("-{BELOW_ONE}"));
    let positive = ["2", "1/3", "1e-49", ABOVE_ONE, BELOW_ONE, LARGEST];
    let within_one = [
        "0",
        "1/2",
        "-7/9",
        "1e-49",
        "-1e-49",
        BELOW_ONE,
        &above_minus_one,
    ];
    let tangents = [
        "1",
        "-1",
        "2/3",
        "-5/12",
        "169/70",
        "-1e-49",
        &minus_largest,
    ];
    let single: [(&str, &str, &[&str]); 9] = [
        ("sqrt", "heron", &positive),
        ("log", "archimedes", &positive),
        ("arctan", "gregory", &positive),
        ("arctan", "gregory", &tangents),
        ("arccos", "archimedes", &within_one),
        ("arccos", "archimedes", &["-1"]),
        ("arcosh", "archimedes", &["2", "5/4", ABOVE_ONE, LARGEST]),
        ("elliptic-k", "gauss", &within_one),
        ("elliptic-e", "gauss", &within_one),
    ];
    let mut all = Vec::new();
    for (name, algorithm, arguments) in single {
        all.extend(
            arguments
                .iter()
                .map(|x| (format!("{name}({x})"), algorithm)),
        );
    }
    let pairs = [
        ("3", "1"),
        ("1", "1e-49"),
        ("1e-49", LARGEST),
        ("1", ABOVE_ONE),
        (LARGEST, "3e49"),
    ];
    for (a, b) in pairs {
        all.push((format!("agm({a},{b})"), "gauss"));
        for (scheme, means) in ["archimedes", "gauss"]
            .into_iter()
            .flat_map(|s| MEANS.map(|m| (s, m)))
        {
            all.push((format!("{scheme}-mean({means},{a},{b})"), scheme));
        }
    }
    all
}

fn digits_of(value: &str, algorithm: &str, radix: u32, digits: u64) -> String {
    text(
        &compute(&task_for(value, algorithm, radix, digits), 2)
            .0
            .digits,
    )
}

/// By the default and by `algorithm`.
fn agrees(value: &str, algorithm: &str, sizes: &[(u32, u64)]) {
    let most = sizes.iter().map(|&(_, digits)| digits).max().unwrap();
    let expected = oracle::value(value, oracle::bits(most));
    let mut algorithms = vec![task_for(value, "", 10, 1).algorithm(), algorithm.to_owned()];
    algorithms.dedup();
    for &(radix, digits) in sizes {
        for algorithm in &algorithms {
            let found = digits_of(value, algorithm, radix, digits);
            let same = found == truncated(&expected, radix, digits);
            assert!(
                same,
                "{value} by {algorithm}, {digits} digits of radix {radix}"
            );
        }
    }
}

#[test]
fn values_at_the_edges_agree_with_mpfr() {
    for (value, algorithm) in edges() {
        agrees(
            &value,
            algorithm,
            &[(10, 1), (16, 2), (10, 49), (10, 50), (16, 90), (10, 250)],
        );
    }
}

#[test]
fn values_of_random_arguments_agree_with_mpfr() {
    let whole = || prop_oneof!["[1-9][0-9]{0,2}", "[1-9][0-9]{0,49}"];
    let whole = || whole().prop_map(|digits| digits.parse::<Integer>().unwrap());
    let case = (whole(), whole(), "-?", 0..6usize, 1..400u64, any::<bool>());
    for_all(40, case, |(u, v, sign, means, digits, hex)| {
        let (small, large) = (u.clone().min(v.clone()), u.clone().max(v.clone()));
        let means = MEANS[means];
        for (value, algorithm) in [
            (format!("sqrt({u}/{v})"), "heron"),
            (format!("log({u}/{v})"), "archimedes"),
            (format!("arctan({sign}{u}/{v})"), "gregory"),
            (format!("arccos({sign}{small}/{large})"), "archimedes"),
            (format!("arcosh({large}/{small})"), "archimedes"),
            (format!("elliptic-k({sign}{small}/{large})"), "gauss"),
            (format!("elliptic-e({sign}{small}/{large})"), "gauss"),
            (format!("agm({u}/7,1/{v})"), "gauss"),
            (format!("gauss-mean({means},{u}/7,{v})"), "gauss"),
            (
                format!("archimedes-mean({means},1/{u},{v}/7)"),
                "archimedes",
            ),
        ] {
            let is_exact = |value| task_for(value, "", 10, 1).job.method.exact().is_some();
            if u != v && !is_exact(&value) {
                agrees(&value, algorithm, &[(if hex { 16 } else { 10 }, digits)]);
            }
        }
    });
}

/// Long enough for transforms, Newton's method and threads.
#[test]
fn long_values_agree_with_mpfr() {
    let long = "0.3141592653589793238462643383279502884197169399375";
    for (value, algorithm) in [
        ("sqrt(2)", "heron"),
        (&format!("sqrt({long})"), "heron"),
        (&format!("sqrt({ABOVE_ONE})"), "heron"),
        ("log(2)", "agm-log"),
        (&format!("log({BELOW_ONE})"), "agm-log"),
        ("arcosh(22/7)", "agm-log"),
        ("arctan(1/3)", "gregory"),
        ("arctan(-22/7)", "gregory"),
        (&format!("arctan({long})"), "gregory"),
        ("arccos(-1/3)", "bit-burst"),
        (&format!("arccos({BELOW_ONE})"), "bit-burst"),
        ("agm(1,2)", "gauss"),
        ("gauss-mean(hg,1e40,1/3)", "gauss"),
        ("elliptic-k(-0.99)", "gauss"),
    ] {
        agrees(value, algorithm, &[(10, 60_000), (16, 33_333)]);
    }
    agrees("elliptic-e(3/5)", "gauss", &[(10, 3000)]);
    agrees("log(3/7)", "archimedes", &[(10, 6000)]);
}

/// Long enough for the series to divide out their common factors.
#[test]
fn a_long_series_with_a_numerator_agrees_with_mpfr() {
    agrees("arctan(2/5)", "bit-burst", &[(10, 170_000)]);
}

/// Legendre's relation, E·K′ + E′·K − K·K′ = π/2.
#[test]
fn long_elliptic_integrals_keep_legendres_relation() {
    let (digits, bits) = (60_000, oracle::bits(60_000));
    let ours = |value| {
        Float::with_val(
            bits,
            Float::parse(digits_of(value, "", 10, digits)).unwrap(),
        )
    };
    let [k, k_other] =
        ["elliptic-k(3/5)", "elliptic-k(4/5)"].map(|value| oracle::value(value, bits));
    let left = ours("elliptic-e(3/5)") * &k_other + ours("elliptic-e(4/5)") * &k - k * k_other;
    let error = left - oracle::value("pi", bits) / 2u32;
    assert!(error.abs() * Integer::from(10).pow(digits as u32) < 4);
}

#[test]
fn exact_results_are_returned_exactly_and_without_rows() {
    let one_over_largest = format!("1/{LARGEST}");
    for (value, algorithm, result) in [
        ("sqrt(0)", "heron", "0"),
        ("sqrt(-0)", "", "0"),
        ("sqrt(1)", "", "1"),
        ("sqrt(4)", "heron", "2"),
        ("sqrt(0.01)", "", "1/10"),
        ("sqrt(4/9)", "", "2/3"),
        ("sqrt(1/256)", "", "1/16"),
        ("sqrt(1e-48)", "", "1/1000000000000000000000000"),
        ("log(1)", "", "0"),
        ("log(1)", "archimedes", "0"),
        ("arctan(0)", "", "0"),
        ("arctan(0)", "gregory", "0"),
        ("arccos(1)", "", "0"),
        ("arccos(1)", "archimedes", "0"),
        ("arcosh(1)", "", "0"),
        ("arcosh(1)", "archimedes", "0"),
        ("elliptic-e(1)", "", "1"),
        ("elliptic-e(-1)", "", "1"),
        ("agm(0.3,3/10)", "", "3/10"),
        (&format!("agm({LARGEST},{LARGEST})"), "", LARGEST),
        (
            &format!("agm({BELOW_ONE},{BELOW_ONE})"),
            "",
            &format!("{}/1{}", &LARGEST[1..], "0".repeat(49)),
        ),
        (
            &format!("gauss-mean(gh,1/{LARGEST},1/{LARGEST})"),
            "",
            &one_over_largest,
        ),
        ("archimedes-mean(ah,5,5)", "", "5"),
        ("gauss-mean(ah,1,4)", "", "2"),
        ("gauss-mean(ha,2/5,1/10)", "", "1/5"),
    ] {
        let result: rug::Rational = result.parse().unwrap();
        for (radix, digits) in [
            (10, 1),
            (16, 1),
            (10, 24),
            (10, 49),
            (10, 50),
            (16, 41),
            (10, 20_000),
        ] {
            let scaled = result.numer() * Integer::from(radix).pow(digits) / result.denom();
            let all = format!(
                "{:0>1$}",
                scaled.to_string_radix(radix as i32),
                digits as usize + 1
            );
            let (whole, after_point) = all.split_at(all.len() - digits as usize);
            let (outcome, rows) = compute(&task_for(value, algorithm, radix, digits.into()), 2);
            assert!(
                text(&outcome.digits) == format!("{whole}.{after_point}"),
                "{value} {digits}"
            );
            assert!(rows.is_empty() && outcome.phases.iter().all(|(name, _)| name != "retry"));
        }
    }
}

#[test]
fn ten_million_exact_digits_are_right() {
    let digits = 10_000_000;
    assert!(digits_of("sqrt(0.01)", "", 10, digits) == format!("0.1{}", "0".repeat(9_999_999)));
    assert!(digits_of("sqrt(1/9)", "", 10, digits) == format!("0.{}", "3".repeat(10_000_000)));
}

#[test]
fn a_negative_result_keeps_its_sign_before_a_zero() {
    assert_eq!(digits_of("log(1/2)", "", 10, 5), "-0.69314");
    assert_eq!(digits_of("arctan(-1e-49)", "", 10, 3), "-0.000");
    assert_eq!(digits_of("log(1e-49)", "", 16, 2), "-70.d3");
}
