//! Expressions and constants, wherever a command takes a value.

use crate::support::*;

#[tokio::test]
async fn a_value_may_start_with_a_minus() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let cli = async |args: &[&str]| server.cli(&[args, &["--value", "-pi"]].concat()).await.ok();
    assert_eq!(cli(&["compute", "50"]).await, format!("-{PI_50}\n"));
    assert_eq!(cli(&["digits", "0", "5"]).await, "31415\n");
    assert_eq!(cli(&["search", "926"]).await, "5\n");
    assert!(cli(&["counts", "1", "50"]).await.starts_with("DIGIT"));
    assert!(
        cli(&["submit", "9", "--dry-run"])
            .await
            .starts_with("9 digits of -pi ")
    );
    let file = scratch.file("digits.txt", "-3.14159");
    assert_eq!(cli(&["check", &file]).await, "right: 5 decimals of -pi\n");

    let seventh = server.cli(&["compute", "7", "--value", "-1/7", "-q"]).await;
    assert_eq!(seventh.ok(), "-0.1428571\n");
    let listed = cli(&["jobs"]).await;
    assert!(
        listed.contains("of -pi ") && !listed.contains("1/7"),
        "{listed}"
    );
}

#[tokio::test]
async fn the_longest_integer_part_is_written_whole_and_shown_by_its_ends() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let cli = async |args: &[&str]| {
        server
            .cli(&[args, &["--value", "-10^20000/7"]].concat())
            .await
    };
    // 20,000 digits stand before the point, and 22 after it.
    let digits = "142857".repeat(3337);
    let (whole, fraction) = digits.split_at(20_000);
    let text = format!("-{whole}.{fraction}");
    assert!(cli(&["compute", "22"]).await.ok() == format!("{text}\n"));

    let job = cli(&["jobs", "--json"]).await.json()["jobs"][0].take();
    assert!(job["result"]["head"] == text && job["result"]["tail"] == fraction);
    assert_eq!(job["result"]["sha256"], sha256(&text));
    let shown = server
        .cli(&["show", job["id"].as_str().unwrap()])
        .await
        .ok();
    let ends = format!("{}…{}", &text[..30], &text[19_971..]);
    assert!(shown.contains(&ends) && shown.len() < 1000, "{shown}");

    let ycd = scratch.path("digits.ycd");
    cli(&["compute", "22", "--format", "ycd", "-o", &ycd])
        .await
        .ok();
    let by_bc: Vec<_> = text.as_bytes().chunks(68).collect();
    for file in [
        ycd,
        scratch.file("plain", &text),
        scratch.file("pointless", &digits),
        scratch.file("wrapped", by_bc.join(&b"\\\n"[..])),
        scratch.file("scientific", format!("-0.{digits}e20000")),
    ] {
        let said = cli(&["check", &file]).await.ok();
        assert!(said.starts_with("right: 22 decimals"), "{file}: {said}");
    }
    let wrong = scratch.file("wrong", text.replace("14.", "24."));
    let run = cli(&["check", &wrong]).await;
    let marked = "the integer part differs\n  file:     ...5714285714285714285724.2857";
    assert!(run.code == 1 && run.stdout.contains(marked), "{run:?}");
}

#[tokio::test]
async fn large_and_small_values_are_checked_as_people_write_them() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    // By mpmath.
    for (value, text, count) in [
        (
            "exp(pi*sqrt(163))",
            "262,537,412,640,768,743.99999999999925",
            14,
        ),
        ("exp(-1000)", "5.0759588975e-435", 445),
    ] {
        let file = scratch.file("digits.txt", text);
        let said = server.cli(&["check", &file, "--value", value]).await.ok();
        assert!(
            said.starts_with(&format!("right: {count} decimals")),
            "{said}"
        );
    }
}

#[tokio::test]
async fn tables_cut_a_long_value_and_show_gives_it_whole() {
    let server = Server::start().await;
    let value = format!("sqrt({})", "123456789".repeat(100));
    let id = server
        .compute(ludolph_proto::v1::JobSpec {
            value: value.clone(),
            ..spec(5)
        })
        .await
        .id;
    let table = server.cli(&["jobs"]).await.ok();
    assert!(table.lines().all(|line| line.len() < 200), "{table}");
    assert!(table.contains("5 digits of sqrt(123") && table.contains('…'));
    assert!(server.cli(&["show", &id]).await.ok().contains(&value));
    let past = server.cli(&["digits", "6", "1", "--value", &value]).await;
    assert!(past.code == 1 && past.stderr.len() < 200, "{past:?}");
}

#[tokio::test]
async fn check_names_the_constant_that_a_file_plainly_holds() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let check = async |text: &str, flags: &[&str]| {
        let file = scratch.file("digits.txt", text);
        let run = server.cli(&[&["check", &file], flags].concat()).await;
        assert_eq!(run.code, 1, "{run:?}");
        let hint = run.stdout.split_once("pass --value '");
        hint.map(|(_, rest)| rest.split('\'').next().unwrap().to_owned())
    };
    // By mpmath.
    for (text, radix, name) in [
        ("2.718281828", "10", Some("e")),
        ("27182 81828", "10", Some("e")),
        ("5772156649", "10", Some("euler-gamma")),
        ("G = .91596559418", "10", Some("catalan")),
        (
            "1.414213562373095048801688724209698078569671875376948073176679",
            "10",
            Some("sqrt(2)"),
        ),
        ("110.010010000111111011010101000100", "2", Some("tau")),
        ("2.718", "10", None),
        ("27.18281828", "10", None),
        ("2.718281928459", "10", None),
    ] {
        let hint = check(text, &["--radix", radix]).await;
        assert_eq!(hint.as_deref(), name, "{text}");
    }
    assert_eq!(check("2.718281828", &["--value", "pi"]).await, None);
    assert_eq!(server.cli(&["jobs", "--value", "e"]).await.ok(), "");
}

#[tokio::test]
async fn compare_races_the_algorithms_of_any_value() {
    let server = Server::start().await;
    // By mpmath.
    for (value, digits, algorithms) in [
        (
            "e",
            "2.718281828459045235360287471352",
            "alternating-taylor taylor",
        ),
        (
            "phi",
            "1.618033988749894848204586834365",
            "fibonacci newton",
        ),
        (
            "euler-gamma",
            "0.577215664901532860606512090082",
            "brent-mcmillan sweeney",
        ),
        (
            "catalan",
            "0.915965594177219015054603514932",
            "pilehrood zuniga",
        ),
        (
            "lemniscate",
            "5.244115108584239620929679179782",
            "gauss zuniga",
        ),
        (
            "zeta(3)",
            "1.202056903159594285399738161511",
            "amdeberhan-zeilberger borwein-zeta euler-maclaurin wedeniwski",
        ),
        (
            "zeta(4)",
            "1.082323233711138191516003696541",
            "borwein-zeta closed-form euler-maclaurin",
        ),
        (
            "log(2)",
            "0.693147180559945309417232121458",
            "agm-log archimedes zuniga",
        ),
        (
            "log(pi)",
            "1.144729885849400174143427351353",
            "agm-log archimedes",
        ),
    ] {
        let race = server
            .cli(&["compare", "30", "--json", "--value", value])
            .await;
        assert!(!race.stderr.contains("left out"), "{race:?}");
        let race = race.json();
        let mut ran = Vec::new();
        for run in race["runs"].as_array().unwrap() {
            assert_eq!(run["job"]["result"]["head"], digits);
            ran.push(run["job"]["algorithm"].as_str().unwrap());
        }
        ran.sort_unstable();
        assert_eq!(ran.join(" "), algorithms);
    }
    let scratch = Scratch::new();
    let binary = scratch
        .cli(&["compare", "64", "--value", "e", "--radix", "2"])
        .await;
    assert!(binary.ok().ends_with("all 2 agree on 64 binary digits\n"));
    let alone = scratch.cli(&["compare", "9", "--value", "-e"]).await;
    alone.fails(0, "only one algorithm");
    let unsuited = scratch
        .cli(&["compare", "9", "--value", "e", "-a", "machin"])
        .await;
    unsuited.fails(2, "taylor");
}

#[tokio::test]
async fn algorithms_describes_those_of_pi_and_lists_every_other_value_once() {
    let server = Server::start().await;
    let text = server.cli(&["algorithms"]).await.ok();
    let all = server.cli(&["algorithms", "--all"]).await.ok();
    let (of_pi, others) = text.split_once("OTHER VALUES").unwrap();
    assert!(others.lines().count() <= 40, "{text}");
    let listed = server.cli(&["algorithms", "--json"]).await.json();
    for algorithm in listed["algorithms"].as_array().unwrap() {
        let [name, description] = ["name", "description"].map(|it| algorithm[it].as_str().unwrap());
        assert!(all.contains(description), "{name}");
        let values = algorithm["values"].as_array().unwrap();
        let values: Vec<_> = values
            .iter()
            .map(|it| it["value"].as_str().unwrap())
            .collect();
        assert_eq!(
            of_pi.contains(description),
            values.contains(&"pi"),
            "{name}"
        );
        for value in values.into_iter().filter(|value| *value != "pi") {
            let has_value = |row: &&str| row.split(' ').any(|word| word == value);
            let rows: Vec<_> = others.lines().filter(has_value).collect();
            assert!(
                matches!(rows[..], [row] if row.contains(name)),
                "{value}: {text}"
            );
        }
    }
}
