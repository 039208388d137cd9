use ludolph_proto::v1::JobSpec;
use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn a_job_lives_its_whole_life_over_json() {
    let server = Server::builder().stalling().start().await;
    let labels = json!({"endTime": "2020-01-01T00:00:00+00:00"});
    let body = json!({"spec": {"digits": STALLED, "timeout": "900s"}, "labels": labels});
    let job = server
        .call("POST", "/v1/jobs")
        .body(body.to_string())
        .send()
        .await
        .json()["job"]
        .take();
    assert_eq!(
        (&job["spec"]["digits"], &job["labels"]),
        (&json!(STALLED.to_string()), &labels)
    );
    assert!(job["createTime"].as_str().unwrap().ends_with('Z'), "{job}");

    let path = format!("/v1/jobs/{}", job["id"].as_str().unwrap());
    assert_eq!(server.get(&path).await.json()["job"]["id"], job["id"]);
    assert_eq!(server.call("DELETE", &path).send().await.status, 400);
    let cancelled = server
        .call("POST", &format!("{path}/cancel"))
        .send()
        .await
        .json();
    assert_eq!(cancelled["job"]["state"], "JOB_STATE_CANCELLED");
    for (query, found) in [
        (
            "states=JOB_STATE_FAILED&states=JOB_STATE_CANCELLED&page_size=5",
            true,
        ),
        (
            "states=5&pageSize=5&labels=endTime=2020-01-01T00:00:00%2B00:00",
            true,
        ),
        ("states=JOB_STATE_QUEUED", false),
    ] {
        let listed = server.get(&format!("/v1/jobs?{query}")).await.json();
        assert_eq!(listed["jobs"][0]["id"] == job["id"], found, "{query}");
    }
    assert_eq!(server.call("DELETE", &path).send().await.json(), json!({}));
    assert_eq!(server.get(&path).await.status, 404);
}

#[tokio::test]
async fn bodies_are_read_as_the_json_mapping_says() {
    let server = Server::start().await;
    for body in [
        r#"{"spec": {"digits": "1000"}, "validate_only": true}"#,
        r#"{"spec": {"digits": "1e3"}, "requestId": "1e3", "validate_only": true}"#,
        r#"{"spec": {"digits": 1e3, "algorithm": null}, "labels": null, "validateOnly": true}"#,
        "\u{feff}{\"spec\": {\"digits\": 1000.0},\r\n\"validateOnly\": true}",
    ] {
        let reply = server
            .call("POST", "/v1/jobs")
            .body(body)
            .send()
            .await
            .json();
        assert_eq!(reply["job"]["spec"]["digits"], "1000", "{body}");
    }
}

#[tokio::test]
async fn malformed_requests_name_the_field_and_quote_little() {
    let server = Server::start().await;
    let long = "z".repeat(5000);
    let post = |body: &str| server.call("POST", "/v1/jobs").body(body.to_owned());
    let get = |path: &str| server.call("GET", path);
    for (call, cause) in [
        (post(""), "not JSON"),
        (post("[]"), "not a JSON object"),
        (
            post(r#"{"validate_only": true, "validateOnly": false}"#),
            "twice",
        ),
        (
            post(r#"{"spec": {"digits": 5, "foo": null}}"#),
            "unrecognized field name 'foo'",
        ),
        (
            server
                .call("POST", "/v1/jobs?validateOnly=true")
                .body(r#"{"spec": {"digits": 5}}"#),
            "no query",
        ),
        (
            server
                .call("POST", "/v1/jobs/a/cancel")
                .body(r#"{"id": "b"}"#),
            "twice",
        ),
        (
            server
                .call("POST", "/ludolph.v1.JobService/GetJob")
                .body("{}"),
            "only gRPC",
        ),
        (post(r#"{"digits": 5}"#), "unrecognized field name 'digits'"),
        (
            post(r#"{"spec": {"digits": 1.5}}"#),
            "spec.digits: expected integer value",
        ),
        (post(r#"{"spec": {"digits": -1}}"#), "spec.digits"),
        (post(&format!(r#"{{"{long}": 5}}"#)), "zzz"),
        (
            post(&format!(r#"{{"validateOnly": "{long}"}}"#)),
            "validateOnly",
        ),
        (get("/v1/digits?count=many"), "count"),
        (get("/v1/digits?count=1&count=2"), "twice"),
        (
            get(&format!("/v1/digits?{long}=1")),
            "[start, count, value, radix]",
        ),
        (get("/v1/jobs?states=DONE"), "states"),
        (get("/v1/jobs/a/events?wait=5"), "wait"),
        (
            get("/v1/jobs?pageSize=5").header("accept", "text/event-stream"),
            "no pages",
        ),
    ] {
        let reply = call.send().await;
        assert_eq!(
            reply.refusal(),
            (400, "MALFORMED_REQUEST".into()),
            "{cause}"
        );
        assert!(
            reply.body.contains(cause) && !reply.body.contains(&long[..101]),
            "{}",
            reply.body
        );
    }
}

#[tokio::test]
async fn errors_are_statuses_with_the_standard_http_code() {
    let server = Server::with(&["--workers", "0", "--max-queued", "1"]).await;
    let post = |digits: u64, id: &str| {
        server
            .call("POST", "/v1/jobs")
            .body(json!({"spec": {"digits": digits}, "requestId": id}).to_string())
    };
    post(5, "a").send().await.json();
    for (call, http, code) in [
        (post(0, ""), 400, 3),
        (post(6, "a"), 409, 6),
        (post(6, "b"), 429, 8),
        (server.call("GET", "/v1/digits?count=5"), 400, 11),
        (server.call("GET", "/v1/digits.txt?count=5"), 400, 11),
        (server.call("GET", "/v1/jobs/%ff%00"), 404, 5),
        (server.call("GET", "/v1/jobs/none/iterations.csv"), 404, 5),
        (
            server
                .call("GET", "/v1/jobs/none/events")
                .header("accept", "text/event-stream"),
            404,
            5,
        ),
        (server.call("GET", "/v2"), 404, 5),
        (server.call("PUT", "/v1/jobs"), 405, 12),
    ] {
        let reply = call.send().await;
        let status: serde_json::Value = serde_json::from_str(&reply.body).unwrap();
        assert_eq!(
            (reply.status, &status["code"]),
            (http, &json!(code)),
            "{status}"
        );
        assert_eq!(
            status["details"][0]["@type"],
            "type.googleapis.com/google.rpc.ErrorInfo"
        );
    }
}

#[tokio::test]
async fn digits_are_read_searched_counted_and_dropped() {
    let server = Server::start().await;
    server.compute(spec(1_000_000)).await;
    let expected = json!({"digits": "999999", "integerPart": "3", "available": "1000000"});
    assert_eq!(
        server
            .get("/v1/digits?start=762&count=6&value=%CF%80")
            .await
            .json(),
        expected
    );
    assert_eq!(
        server.get("/v1/digits/search?pattern=0000").await.json()["positions"],
        json!(["13390"])
    );
    assert_eq!(
        server
            .get("/v1/digits/counts?start=1&count=1000000")
            .await
            .json()["counts"][0],
        "99959"
    );

    assert_eq!(server.get("/v1/digits.txt?count=5").await.body, "31415");
    let all = server.get("/v1/digits.txt?start=1").await;
    assert_eq!(all.header("content-length"), "1000000");
    assert_eq!(sha256(format!("3.{}", all.body)), SHA256_1E6);

    assert_eq!(
        server.get("/v1/values").await.json()["values"][0]["sha256"],
        SHA256_1E6
    );
    assert_eq!(server.call("DELETE", "/v1/values").send().await.status, 400);
    server
        .call("DELETE", "/v1/values?value=pi")
        .send()
        .await
        .json();
    assert_eq!(server.get("/v1/values").await.json(), json!({}));
}

#[tokio::test]
async fn the_csv_holds_every_row() {
    let server = Server::start().await;
    let job = server
        .compute(JobSpec {
            algorithm: "gauss-legendre".into(),
            ..spec(1000)
        })
        .await;
    let path = format!("/v1/jobs/{}/iterations", job.id);
    let csv = server.get(&format!("{path}.csv")).await;
    assert!(csv.header("content-type").starts_with("text/csv"));
    let rows: Vec<Vec<_>> = csv
        .body
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(
        rows[0],
        [
            "first_step",
            "last_step",
            "seconds",
            "correct_digits",
            "approximation",
            "upper_bound"
        ]
    );
    assert_eq!(
        rows.len() - 1,
        server.get(&path).await.json()["iterations"]
            .as_array()
            .unwrap()
            .len()
    );
    // Milla's p_1, and Peter's upper end.
    let row = &rows[2];
    assert_eq!(
        (row[1], &row[4][..22], &row[5][..22]),
        ("1", "3.14057925052216824831", "3.18767264271210862720")
    );
    assert!(row[2].parse::<f64>().unwrap() > 0.0);
}

#[tokio::test]
async fn pi_delivery_clients_get_what_they_expect() {
    let server = Server::start().await;
    assert_eq!(server.get("/v1/pi").await.status, 400);
    server.compute(spec(2000)).await;
    server
        .compute(JobSpec {
            radix: 16,
            ..spec(16)
        })
        .await;
    let content = async |query: &str| {
        server.get(&format!("/v1/pi?{query}")).await.json()["content"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    assert_eq!(content("").await.len(), 100);
    assert_eq!(
        content("start=0&numberOfDigits=5&radix=10&unknown=1").await,
        "31415"
    );
    assert_eq!(content("start=762&numberOfDigits=6").await, "999999");
    assert_eq!(content("start=13&radix=16").await, "08d3");
    assert_eq!(content("numberOfDigits=0").await, "");
    assert_eq!(content("numberOfDigits=1000000").await.len(), 2001);
    for bad in [
        "start=-1",
        "start=x",
        "start=2001",
        "start=18446744073709551615",
        "numberOfDigits=1000001",
        "radix=0",
        "radix=8",
    ] {
        let reply = server.get(&format!("/v1/pi?{bad}")).await;
        assert_eq!(
            (reply.status, reply.header("access-control-allow-origin")),
            (400, "*"),
            "{bad}"
        );
        assert!(reply.header("content-type").starts_with("text/plain") && !reply.body.is_empty());
    }
}

#[tokio::test]
async fn metrics_pass_promtool_and_keep_users_text_out() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    server.compute(spec(1000)).await;
    server.compute(spec(10)).await;
    server.get("/v1/jobs/own-text").await;
    server.get("/own-text").await;
    server
        .call("GET", "/v1/jobs")
        .header("origin", "http://own-text.test")
        .send()
        .await;
    server
        .metric(r#"ludolph_rpcs_total{rpc="SubmitJob",code="Ok"} 2"#)
        .await;
    server
        .metric(r#"ludolph_rpcs_total{rpc="GetJob",code="NotFound"} 1"#)
        .await;
    server
        .metric(r#"ludolph_refusals_total{reason="ORIGIN_NOT_ALLOWED"} 1"#)
        .await;
    let text = server.get("/metrics").await.body;
    assert!(!text.contains("own-text"));
    for topic in ["queue", "jobs", "phase", "cache"] {
        assert!(text.contains(topic), "nothing on {topic} in {text}");
    }
    let promtool = tool("promtool").get_program().to_owned();
    let mut check = tool("sh");
    check
        .args(["-c", r#""$0" check metrics <"$1""#])
        .arg(promtool)
        .arg(scratch.file("metrics", text));
    run(&mut check).await.ok();
}

#[tokio::test]
async fn a_delete_takes_fields_from_its_body_too() {
    let server = Server::start().await;
    for radix in [10, 16] {
        server
            .compute(ludolph_proto::v1::JobSpec { radix, ..spec(50) })
            .await;
    }
    server
        .call("DELETE", "/v1/values?value=pi")
        .body(r#"{"radix": 16}"#)
        .send()
        .await
        .json();
    let values = server.get("/v1/values").await.json()["values"].take();
    assert_eq!(
        (values.as_array().unwrap().len(), &values[0]["radix"]),
        (1, &json!(10))
    );
    assert!(
        server
            .get("/v1/pi?start=51")
            .await
            .body
            .contains("position 51 ")
    );
}
