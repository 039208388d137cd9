//! Values besides pi, through the real binary: computed, cached and read as pi is.

#[path = "../support/mod.rs"]
mod support;

use std::sync::LazyLock;

use ludolph_proto::v1::{
    GetDigitsRequest, JobSpec, ListAlgorithmsRequest, ListValuesRequest, SubmitJobRequest,
};
use tonic::{Code, Status};

use self::support::*;

/// Each constant and function, with 50 decimals by mpmath.
static KNOWN: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
    let lines = include_str!("known.txt").lines();
    lines.map(|line| line.split_once(' ').unwrap()).collect()
});

fn job(value: &str, algorithm: &str, digits: u64) -> JobSpec {
    JobSpec {
        value: value.into(),
        algorithm: algorithm.into(),
        ..spec(digits)
    }
}

async fn validate(server: &Server, spec: JobSpec) -> Result<(), Status> {
    let request = SubmitJobRequest {
        spec: Some(spec),
        validate_only: true,
        ..Default::default()
    };
    server.jobs().submit_job(request).await.map(drop)
}

#[tokio::test]
async fn every_listed_algorithm_computes_its_values() {
    let server = Server::start().await;
    let listed = server
        .jobs()
        .list_algorithms(ListAlgorithmsRequest {})
        .await;
    let mut runs = 0;
    for algorithm in listed.unwrap().into_inner().algorithms {
        for support in algorithm
            .values
            .iter()
            .filter(|support| support.value != "pi")
        {
            let name = support.value.split_inclusive('(').next().unwrap();
            // Two functions of one name differ in whether they have a second argument.
            let is_call = |value: &str| {
                value.starts_with(name) && value.contains(',') == support.value.contains(',')
            };
            let itself = KNOWN.iter().find(|(value, _)| *value == support.value);
            let (value, digits) = itself
                .or_else(|| KNOWN.iter().find(|(value, _)| is_call(value)))
                .unwrap();
            let done = server.compute(job(value, &algorithm.name, 50)).await;
            assert_eq!(done.algorithm, algorithm.name);
            let result = done.result.unwrap();
            assert_eq!((&*result.head, result.cached), (*digits, false), "{value}");
            assert_eq!(result.sha256, sha256(digits));
            runs += 1;
        }
    }
    assert_eq!(runs, 99);
}

#[tokio::test]
async fn a_value_is_cached_under_its_canonical_spelling() {
    let server = Server::start().await;
    let first = server.compute(job("LN( 0.5 )", "", 1000)).await;
    assert_eq!(
        (&*first.spec.unwrap().value, &*first.algorithm),
        ("log(1/2)", "zuniga")
    );
    let second = server
        .compute(job("log(2/4)", "", 50))
        .await
        .result
        .unwrap();
    assert_eq!((&*second.head, second.cached), (KNOWN[1].1, true));

    let request = GetDigitsRequest {
        value: "ln(5e-1)".into(),
        start: 0,
        count: 6,
        radix: 10,
    };
    let read = server
        .digits()
        .get_digits(request)
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        (&*read.integer_part, &*read.digits, read.available),
        ("-0", "069314", 1000)
    );
    let cached = server
        .digits()
        .list_values(ListValuesRequest::default())
        .await;
    let cached = cached.unwrap().into_inner().values;
    assert_eq!(
        cached
            .iter()
            .map(|cached| &*cached.value)
            .collect::<Vec<_>>(),
        ["log(1/2)"]
    );
}

#[tokio::test]
async fn the_command_prints_negative_exact_and_hex_results() {
    let scratch = Scratch::new();
    for (value, radix, digits, expected) in [
        (
            "log(1e-49)",
            "16",
            "30",
            "-70.d3a09db6a923c18b6a7bf9502993c7",
        ),
        ("arctan(-1e-49)", "10", "3", "-0.000"),
        ("tanh(-1e15)", "10", "3", "-0.999"),
        ("sqrt(0.01)", "10", "5", "0.10000"),
        ("log(1)", "16", "2", "0.00"),
    ] {
        let arguments = ["compute", digits, "--value", value, "--radix", radix];
        assert_eq!(scratch.cli(&arguments).await.ok().trim_end(), expected);
    }
}

#[tokio::test]
async fn a_bad_request_is_an_invalid_argument_that_names_its_cause() {
    let server = Server::start().await;
    let long = format!("sqrt({})", "1".repeat(10_000));
    let costly = ["gamma(16000)"; 190].join("+");
    for (value, algorithm, cause, words) in [
        ("sqrt(-1)", "", "OUTSIDE_DOMAIN", "x >= 0"),
        ("", "machin-like(4:5,1:239)", "FALSE_FORMULA", "not pi/4"),
        ("agm(1)", "", "WRONG_ARGUMENT_COUNT", "2 arguments"),
        ("log(1/0)", "", "DIVISION_BY_ZERO", "zero"),
        ("log(1e999999999)", "", "NUMBER_TOO_LONG", "1000 digits"),
        (&long, "", "TEXT_TOO_LONG", "10000"),
        ("log(3 - pi)", "", "OUTSIDE_DOMAIN", "log(3-pi)"),
        ("9^9^9^9", "", "VALUE_TOO_LARGE", "9^"),
        ("1/2pi", "", "INVALID_SYNTAX", "ambiguous"),
        ("2.5 E-3", "", "INVALID_SYNTAX", "\"2.5e-3\" or \"2.5*e-3\""),
        (&costly, "", "VALUE_TOO_LARGE", "budget for planning"),
        ("sqrt(2", "", "INVALID_SYNTAX", "sqrt(2"),
        ("catalam", "", "UNKNOWN_VALUE", "nearest is \"catalan\""),
        ("feigenbaum", "", "UNKNOWN_VALUE", "there are: pi, tau, e,"),
        ("sqrt(2)", "machin", "UNSUPPORTED_VALUE", "newton"),
        (
            "",
            "gregory-leibniz",
            "TOO_MANY_DIGITS",
            "chudnovsky is faster",
        ),
    ] {
        let status = validate(&server, job(value, algorithm, 100))
            .await
            .unwrap_err();
        assert_eq!(
            (status.code(), &*reason(&status)),
            (Code::InvalidArgument, cause)
        );
        assert!(status.message().contains(words), "{status}");
    }
}

#[tokio::test]
async fn a_value_on_a_digit_boundary_fails_as_undecided() {
    let server = Server::start().await;
    let submitted = server.submit(job("sin(1)^2 + cos(1)^2", "", 20)).await;
    let error = server.finished(&submitted.id).await.error.unwrap();
    assert_eq!(error.reason, "UNDECIDED");
}
