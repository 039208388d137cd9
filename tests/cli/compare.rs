use crate::support::*;

#[tokio::test]
async fn every_algorithm_that_reaches_the_size_runs_and_agrees() {
    let scratch = Scratch::new();
    scratch.cli(&["compute", "50"]).await.ok();
    let compared = scratch.cli(&["compare", "50", "--json"]).await.json();
    assert_eq!(compared["agree"], true);
    let runs = compared["runs"].as_array().unwrap();
    for run in runs {
        assert_eq!(run["job"]["result"]["sha256"], sha256(PI_50));
        assert!(run["job"]["result"]["cached"].is_null() && run["steps"].as_u64() > Some(0));
    }
    let ran = |name: &str| {
        runs.iter()
            .any(|run| run["job"]["algorithm"].as_str().unwrap().starts_with(name))
    };
    for algorithm in scratch.cli(&["algorithms", "--json"]).await.json()["algorithms"]
        .as_array()
        .unwrap()
    {
        let (name, values) = (
            algorithm["name"].as_str().unwrap(),
            algorithm["values"].as_array().unwrap(),
        );
        if let Some(pi) = values.iter().find(|support| support["value"] == "pi") {
            let most: u64 = pi["maxDigits"].as_str().unwrap_or("0").parse().unwrap();
            assert_eq!(ran(name), most >= 50, "{name}");
        }
    }
}

#[tokio::test]
async fn named_algorithms_run_in_order_on_a_server() {
    let server = Server::start().await;
    let table = server
        .cli(&[
            "compare",
            "1k",
            "-a",
            "agm, borwein-quartic",
            "-a",
            "chudnovsky",
        ])
        .await
        .ok();
    let first_words: Vec<_> = table
        .lines()
        .map(|line| line.split(' ').next().unwrap())
        .collect();
    assert_eq!(
        first_words,
        [
            "ALGORITHM",
            "gauss-legendre",
            "borwein-quartic",
            "chudnovsky",
            "all"
        ]
    );
    assert!(table.ends_with("all 3 agree on 1,000 digits\n"));
}

#[tokio::test]
async fn commas_inside_an_algorithms_arguments_do_not_split_it() {
    let named = [
        "compare",
        "30",
        "--json",
        "-a",
        "machin-like(4:5, -1:239),archimedes",
    ];
    let compared = Scratch::new().cli(&named).await.json();
    assert_eq!(compared["runs"].as_array().unwrap().len(), 2);
    assert_eq!(compared["agree"], true);
}

#[tokio::test]
async fn a_bad_name_or_size_is_refused_before_anything_runs() {
    let scratch = Scratch::new();
    scratch
        .cli(&["compare", "100", "-a", "agm,nonsense"])
        .await
        .fails(2, "nonsense");
    scratch.cli(&["compare", "0"]).await.fails(2, "digit");
    assert_eq!(scratch.cli(&["jobs"]).await.ok(), "");
}

#[tokio::test]
async fn a_wrong_digit_fails_the_comparison() {
    let scratch = Scratch::new();
    scratch.cli(&["compute", "1000"]).await.ok();
    let mut compare = scratch.command(&["compare", "500", "-a", "agm,chudnovsky"]);
    let run = run(compare.env("LUDOLPH_FAULT", "digit:500")).await;
    run.fails(1, "failed with");
    assert!(
        run.stdout.contains("MISMATCH") && !run.stdout.contains("agree"),
        "{}",
        run.stdout
    );
}
