//! Values besides pi, through the real binary: computed, cached and read as pi is.

#[path = "../support/mod.rs"]
mod support;

use ludolph_proto::v1::{
    GetDigitsRequest, JobSpec, ListAlgorithmsRequest, ListValuesRequest, SubmitJobRequest,
};
use tonic::{Code, Status};

use self::support::*;

/// Each constant and function, with 50 decimals by mpmath.
const KNOWN: &[(&str, &str)] = &[
    (
        "sqrt(2)",
        "1.41421356237309504880168872420969807856967187537694",
    ),
    (
        "log(1/2)",
        "-0.69314718055994530941723212145817656807550013436025",
    ),
    (
        "arctan(-22/7)",
        "-1.26274354577112021430213205423489904267571350089663",
    ),
    (
        "arccos(-1/3)",
        "1.91063323624901855632771420503151550848682939002001",
    ),
    (
        "arcosh(2)",
        "1.31695789692481670862504634730796844402698197146751",
    ),
    (
        "agm(1,2)",
        "1.45679103104690686918643238326508197497386394322130",
    ),
    (
        "elliptic-k(1/2)",
        "1.68575035481259604287120365779907698950080089414108",
    ),
    (
        "elliptic-e(1/2)",
        "1.46746220933942715545979526699091613602536175232723",
    ),
    (
        "archimedes-mean(hg,2,1)",
        "1.20919957615614523372938550509477048818937749872849",
    ),
    (
        "gauss-mean(ah,200,300)",
        "244.94897427831780981972840747058913919659474806566701",
    ),
    (
        "tau",
        "6.28318530717958647692528676655900576839433879875021",
    ),
    ("e", "2.71828182845904523536028747135266249775724709369995"),
    (
        "phi",
        "1.61803398874989484820458683436563811772030917980576",
    ),
    (
        "euler-gamma",
        "0.57721566490153286060651209008240243104215933593992",
    ),
    (
        "catalan",
        "0.91596559417721901505460351493238411077414937428167",
    ),
    (
        "lemniscate",
        "5.24411510858423962092967917978223882736550990286324",
    ),
    (
        "zeta(5)",
        "1.03692775514336992633136548645703416805708091950191",
    ),
    (
        "zeta(3)",
        "1.20205690315959428539973816151144999076498629234049",
    ),
    (
        "gamma(1/5)",
        "4.59084371199880305320475827592915200343410999829340",
    ),
    (
        "gamma(1/4)",
        "3.62560990822190831193068515586767200299516768288006",
    ),
    (
        "cbrt(2)",
        "1.25992104989487316476721060727822835057025146470150",
    ),
    (
        "root(2,5)",
        "1.14869835499703500679862694677792758944385088909779",
    ),
    (
        "exp(1/3)",
        "1.39561242508608952862812531960258683759790651519940",
    ),
    (
        "log2(3)",
        "1.58496250072115618145373894394781650875981440769248",
    ),
    (
        "log10(2)",
        "0.30102999566398119521373889472449302676818988146210",
    ),
    (
        "abs(-pi)",
        "3.14159265358979323846264338327950288419716939937510",
    ),
    (
        "sin(1)",
        "0.84147098480789650665250232163029899962256306079837",
    ),
    (
        "cos(1)",
        "0.54030230586813971740093660744297660373231042061792",
    ),
    (
        "tan(1)",
        "1.55740772465490223050697480745836017308725077238152",
    ),
    (
        "sinh(1)",
        "1.17520119364380145688238185059560081515571798133409",
    ),
    (
        "cosh(1)",
        "1.54308063481524377847790562075706168260152911236586",
    ),
    (
        "tanh(1)",
        "0.76159415595576488811945828260479359041276859725793",
    ),
    (
        "arcsin(1/3)",
        "0.33983690945412193709639251339176406638824469033245",
    ),
    (
        "arsinh(2)",
        "1.44363547517881034249327674027310526940555300315698",
    ),
    (
        "artanh(1/3)",
        "0.34657359027997265470861606072908828403775006718012",
    ),
];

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
            let itself = KNOWN.iter().find(|(value, _)| *value == support.value);
            let (value, digits) = itself
                .or_else(|| KNOWN.iter().find(|(value, _)| value.starts_with(name)))
                .unwrap();
            let done = server.compute(job(value, &algorithm.name, 50)).await;
            assert_eq!(done.algorithm, algorithm.name);
            let result = done.result.unwrap();
            assert_eq!((&*result.head, result.cached), (*digits, false), "{value}");
            assert_eq!(result.sha256, sha256(digits));
            runs += 1;
        }
    }
    assert_eq!(runs, 50);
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
