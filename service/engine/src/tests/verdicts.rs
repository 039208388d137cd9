//! Expressions that are exact, undecided or refused, and checks of them that do not count.

use super::*;
use crate::Failure;
use crate::RefusalReason::*;

#[test]
fn what_is_rational_is_exact_however_it_is_written() {
    for (value, result) in [
        ("-1/7", "-0.142857"),
        ("-5/4", "-1.250000"),
        ("sqrt(2)^2", "2.000000"),
        ("8^(1/3)", "2.000000"),
        ("(-8/27)^(-2/3)", "2.250000"),
        ("sqrt(2)*sqrt(18)", "6.000000"),
        ("sqrt(1009^2/4)", "504.500000"),
        ("sqrt(1+pi)*sqrt(1+pi)-pi", "1.000000"),
        ("phi^2-phi", "1.000000"),
        ("sin(pi)", "0.000000"),
        ("cos(pi/3)", "0.500000"),
        ("sin(-1001*pi/6)", "-0.500000"),
        ("tan(tau/6)^2", "3.000000"),
        ("arcsin(1/2)/arctan(-1)", "-0.666666"),
        ("log(e)", "1.000000"),
        ("tanh(log(2/3))", "-0.384615"),
        ("arsinh(-3/4)/log(2)", "-1.000000"),
        ("exp(0)+cosh(0)+tanh(0)+arsinh(0)", "2.000000"),
        ("exp(3*log(2))", "8.000000"),
        ("log(exp(sin(1)))/sin(1)", "1.000000"),
        ("log2(8)-log10(0.001)", "6.000000"),
        ("log(6)-log(2)-log(3)", "0.000000"),
        ("gamma(5)", "24.000000"),
        ("gamma(5/2)^2/pi", "0.562500"),
        ("zeta(2)/pi^2", "0.166666"),
        ("pi - pi", "0.000000"),
        ("(1+e)/(2+2e)", "0.500000"),
        ("2^10000/2^9999", "2.000000"),
        ("(-1)^(10^100+1)", "-1.000000"),
        ("0^0+0^pi+1^pi", "2.000000"),
        ("abs(-pi)/pi", "1.000000"),
    ] {
        let (outcome, rows) = compute(&task_for(value, "", 10, 6), 1);
        assert_eq!(
            (&*text(&outcome.digits), rows.len()),
            (result, 0),
            "{value}"
        );
    }
    let long = compute(&task_for("10^19999+1/4", "", 2, 3), 1).0.digits;
    assert!(text(&long) == format!("{:b}.010", Integer::from(10).pow(19_999)));
}

#[test]
fn a_value_that_may_sit_on_a_boundary_or_an_edge_is_undecided_and_says_where() {
    let zero = "sin(1)^2 + cos(1)^2 - 1";
    for (value, words) in [
        ("sin(1)^2 + cos(1)^2".to_owned(), "within 10^-4960 of 1,"),
        (format!("{zero} - 1/4"), " of -0.25,"),
        (
            format!("sqrt({zero})"),
            "\"sqrt(sin(1)^2+cos(1)^2-1)\" may sit on a pole or on the edge",
        ),
        (format!("0/({zero})"), "\"0/(sin(1)^2+cos(1)^2-1)\" may sit"),
        (
            format!("1+arccos({zero}+1)"),
            "\"arccos(sin(1)^2+cos(1)^2)\" may sit",
        ),
    ] {
        let failure = run(
            &task_for(&value, "", 10, 30),
            &Cores::new(1),
            &Monitor::default(),
        );
        assert!(
            matches!(&failure, Err(Failure::Undecided(message)) if message.contains(words)),
            "{failure:?}"
        );
    }
}

#[test]
fn faults_of_domain_and_size_are_refused_before_any_work_and_named() {
    let brackets = format!("{}1{}", "(".repeat(400), ")".repeat(400));
    let tower = format!("{}1{}", "sin(".repeat(51), ")".repeat(51));
    for (value, reason, words) in [
        ("1+log(3 - pi)", OutsideDomain, "\"log(3-pi)\" is outside"),
        ("0*sqrt(e-pi)", OutsideDomain, "\"sqrt(e-pi)\""),
        ("log(-e)-log(-e)", OutsideDomain, "\"log(-e)\""),
        ("arcsin(1+exp(-5000))", OutsideDomain, "arcsin(x) needs"),
        ("tan(pi/2)", OutsideDomain, "\"tan(pi/2)\""),
        ("(-2)^pi", OutsideDomain, "x^y"),
        ("(-pi)^(1/2)", OutsideDomain, "x^y"),
        ("root(2,0)", OutsideDomain, "n != 0"),
        ("gamma(-3)", OutsideDomain, "gamma(x) needs"),
        ("zeta(1)", OutsideDomain, "s != 1"),
        ("1/sin(pi)", DivisionByZero, "\"1/sin(pi)\""),
        ("1/(1/(pi-pi))", DivisionByZero, "divides by zero"),
        ("0^-1", DivisionByZero, "divides by zero"),
        ("9^9^9^9", ValueTooLarge, "\"9^(9^387420489)\""),
        ("9^9^9", ValueTooLarge, "20,000 digits"),
        ("exp(exp(exp(10)))", ValueTooLarge, "\"exp(exp(exp(10)))\""),
        ("gamma(10^40)", ValueTooLarge, "too large an argument"),
        ("gamma(10000)", ValueTooLarge, "20,000 digits"),
        ("sin(exp(1e6))", ValueTooLarge, "an angle below"),
        ("agm(1,exp(-1e6))", ValueTooLarge, "between"),
        ("1/exp(-1e15)", ValueTooLarge, "too far from 1"),
        ("((pi^2e9)^2e9)^2e9", ValueTooLarge, "too far from 1"),
        (&brackets, InvalidSyntax, "50 levels"),
        (&tower, InvalidSyntax, "50 levels"),
    ] {
        let refusal = Task::new(&Request {
            value,
            digits: 10,
            ..Request::default()
        })
        .unwrap_err();
        assert!(
            refusal.reason == reason && refusal.message.contains(words),
            "{value}: {refusal:?}"
        );
    }
}

#[test]
fn a_verification_that_shares_the_argument_is_no_check() {
    let task = |value| {
        Task::new(&Request {
            value,
            verify_with: "heron",
            digits: 10,
            ..Request::default()
        })
        .unwrap()
    };
    assert!(
        task("sqrt(1+pi)")
            .check_caveat()
            .unwrap()
            .contains("\"pi\"")
    );
    assert_eq!(task("sqrt(1e100+1)").check_caveat(), None);
}
