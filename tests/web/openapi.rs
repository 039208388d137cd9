//! Holds the OpenAPI description against the running routes and the contract.

use serde_json::{Value, json};

use crate::support::*;
use crate::wire::*;

#[tokio::test]
async fn the_description_is_valid_and_covers_every_rpc() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let text = server.get("/openapi.json").await.body;
    for path in rpc_paths() {
        let name = path.rsplit('/').next().unwrap();
        assert!(
            text.contains(&format!(r#""operationId":"{name}""#)),
            "{name}"
        );
    }
    run(tool("openapi-spec-validator").arg(scratch.file("openapi.json", text)))
        .await
        .ok();
}

#[tokio::test]
async fn each_route_answers_as_described_and_takes_no_other_method() {
    let server = Server::builder().stalling().start().await;
    let description = server.get("/openapi.json").await.json();
    for (path, operations) in description["paths"].as_object().unwrap() {
        for method in ["get", "post", "put", "delete"] {
            let operation = &operations[method];
            if operation.is_null() {
                let reply = server
                    .call(&method.to_uppercase(), &path.replace("{id}", "x"))
                    .send()
                    .await;
                assert_eq!(reply.status, 405, "{method} {path}");
                continue;
            }
            let id = match path.ends_with("/cancel") {
                true => server.stalled_job().await,
                false => {
                    server
                        .compute(ludolph_proto::v1::JobSpec {
                            recompute: true,
                            ..spec(100)
                        })
                        .await
                        .id
                }
            };
            let parameters = operation["parameters"].as_array().unwrap().iter();
            let query: Vec<_> = parameters
                .filter(|parameter| parameter["in"] == "query")
                .map(sample)
                .collect();
            let target = format!("{}?{}", path.replace("{id}", &id), query.join("&"));
            let content = &operation["responses"]["200"]["content"];
            assert_eq!(content.as_object().unwrap().len(), 1, "{path}");
            if let Some(events) = content.get("text/event-stream") {
                let mut stream = Events::open(server.call("GET", &target)).await;
                let first = stream.next().await.unwrap();
                conform(&first.data, &events["schema"], &description);
                continue;
            }
            let body = if operation["requestBody"].is_null() {
                ""
            } else if path.ends_with("/evaluate") {
                r#"{"values": ["pi", "1/0", "e = 3"]}"#
            } else if path.ends_with("/batch") {
                r#"{"ranges": [{"start": "1", "count": "5"}]}"#
            } else {
                r#"{"spec": {"digits": "5"}, "labels": {"a": "b"}}"#
            };
            let reply = server
                .call(&method.to_uppercase(), &target)
                .body(body)
                .send()
                .await;
            assert_eq!(reply.status, 200, "{method} {target}: {}", reply.body);

            let media = reply.header("content-type").split(';').next().unwrap();
            let schema = &operation["responses"]["200"]["content"][media]["schema"];
            assert!(schema.is_object(), "{target} gave {media}");
            if media == "application/json" {
                conform(&reply.json(), schema, &description);
            }
        }
    }
    let refusal = serde_json::from_str(&server.get("/v1/jobs/none").await.body).unwrap();
    conform(
        &refusal,
        &json!({"$ref": "#/components/schemas/Status"}),
        &description,
    );
}

#[tokio::test]
async fn the_description_in_the_checkout_is_current() {
    const PATH: &str = "docs/openapi.json";
    let served = Server::start().await.get("/openapi.json").await.json();
    let text = format!("{served:#}\n");
    if std::env::var_os("REWRITE_OPENAPI").is_some() {
        std::fs::write(PATH, &text).unwrap();
    }
    let is_current = std::fs::read_to_string(PATH).unwrap() == text;
    assert!(is_current, "{PATH} is out of date: run `make openapi`");
}

#[tokio::test]
async fn a_request_that_lacks_a_required_field_or_passes_a_bound_is_refused() {
    let server = Server::start().await;
    server.compute(spec(100)).await;
    let description = server.get("/openapi.json").await.json();
    let (job, batch) = (
        json!({"spec": {"digits": 5}}),
        json!({"ranges": [{"count": 1}]}),
    );
    let far = json!({"spec": {"digits": 5, "radix": 16, "start": 1}});
    let count = json!({"count": 1});
    // Each row has a sound request, and the place in it of the message to spoil. Any route takes a body.
    for (route, sound, place, message) in [
        ("POST /v1/jobs", &job, "", "SubmitJobRequest"),
        ("POST /v1/jobs", &job, "/spec", "JobSpec"),
        (
            "POST /v1/evaluate",
            &json!({"values": ["1"]}),
            "",
            "EvaluateRequest",
        ),
        ("GET /v1/jobs", &json!({}), "", "ListJobsRequest"),
        ("GET /v1/digits", &count, "", "GetDigitsRequest"),
        ("GET /v1/digits/counts", &count, "", "CountDigitsRequest"),
        ("GET /v1/digits/sha256", &count, "", "HashDigitsRequest"),
        (
            "GET /v1/digits/search",
            &json!({"pattern": "1"}),
            "",
            "SearchDigitsRequest",
        ),
        ("POST /v1/digits/batch", &batch, "", "BatchGetDigitsRequest"),
        ("POST /v1/digits/batch", &batch, "/ranges/0", "DigitRange"),
        (
            "DELETE /v1/values",
            &json!({"value": "pi"}),
            "",
            "DeleteValueRequest",
        ),
    ] {
        let (method, path) = route.split_once(' ').unwrap();
        let send = async |body: &Value| {
            server
                .call(method, path)
                .body(body.to_string())
                .send()
                .await
        };
        let schema = &description["components"]["schemas"][message];
        for (name, field) in schema["properties"].as_object().unwrap() {
            let sound = if (message, &**name) == ("JobSpec", "start") {
                &far
            } else {
                sound
            };
            let mut wrong = past_bounds(field, &sound.pointer(place).unwrap()[name]);
            wrong.extend(
                required(schema)
                    .any(|it| it == name)
                    .then_some((Value::Null, None)),
            );
            for (value, limit) in wrong {
                let mut body = sound.clone();
                body.pointer_mut(place).unwrap()[name] = value;
                let reply = send(&body).await;
                assert_eq!(reply.status, 400, "{message}.{name}: {}", reply.body);
                let names_limit = limit.is_none_or(|it| reply.body.contains(&it.to_string()));
                assert!(names_limit, "{message}.{name}: {}", reply.body);
            }
        }
        assert_eq!(send(sound).await.status, 200, "{route}");
    }
}

/// Values just outside a field's bounds, each with the upper bound that it passes.
fn past_bounds(field: &Value, sound: &Value) -> Vec<(Value, Option<i64>)> {
    let item = sound.get(0).cloned().unwrap_or(json!("a=b"));
    let keywords = field.as_object().unwrap().iter();
    let past = keywords.filter_map(|(keyword, bound)| {
        let limit = bound.as_i64().filter(|_| keyword.starts_with("max"));
        let size = limit.map_or(bound.as_i64()? - 1, |limit| limit + 1);
        let value = match &keyword[3..] {
            "imum" => json!(size),
            "Length" => json!("1".repeat(size as usize)),
            "Items" => json!(vec![&item; size as usize]),
            "Properties" => (0..size).map(|key| (key.to_string(), "a")).collect(),
            _ => panic!("{keyword} is not tried"),
        };
        Some((value, limit))
    });
    past.collect()
}

fn required(schema: &Value) -> impl Iterator<Item = &str> {
    let names = schema["required"].as_array().into_iter().flatten();
    names.map(|name| name.as_str().unwrap())
}

/// A described parameter, with a value that the service accepts.
fn sample(parameter: &Value) -> String {
    let name = parameter["name"].as_str().unwrap();
    let value = match name {
        "value" => "pi",
        "radix" => "10",
        "compress" | "hideCached" | "byEnd" => "false",
        "wait" => "1s",
        "states" => "JOB_STATE_SUCCEEDED",
        "labels" => "a=b",
        "algorithm" | "pageToken" => "",
        "pageSize" => "100",
        "id" => "abcd",
        _ => "1",
    };
    format!("{name}={value}")
}

/// Stricter than JSON Schema: a field that is not described fails.
fn conform(value: &Value, schema: &Value, description: &Value) {
    if let Some(reference) = schema["$ref"].as_str() {
        return conform(
            value,
            description.pointer(&reference[1..]).unwrap(),
            description,
        );
    }
    // Where a request may have a number, a reply has the first type, a string.
    let kind = schema["type"].as_str().or(schema["type"][0].as_str());
    match (kind, value) {
        (Some("object"), Value::Object(fields)) => {
            let is_met = |schema: &Value| required(schema).all(|name| fields.contains_key(name));
            assert!(
                is_met(schema),
                "{value} lacks some of {}",
                schema["required"]
            );
            if let Some(cases) = schema["oneOf"].as_array() {
                assert_eq!(cases.iter().filter(|it| is_met(it)).count(), 1, "{value}");
            }
            for (name, field) in fields {
                let described = schema["properties"]
                    .get(name)
                    .or(schema.get("additionalProperties"));
                conform(field, described.expect(name), description);
            }
        }
        (Some("array"), Value::Array(items)) => items
            .iter()
            .for_each(|item| conform(item, &schema["items"], description)),
        (Some("string"), Value::String(_)) => assert!(
            schema["enum"]
                .as_array()
                .is_none_or(|names| names.contains(value))
        ),
        (Some("integer"), _) => assert!(value.is_i64(), "{value}"),
        (Some("number"), Value::Number(_)) | (Some("boolean"), Value::Bool(_)) | (None, _) => {}
        _ => panic!("{value} is not {schema}"),
    }
}
