//! BatchGetDigits over HTTP, its limits, and the numbers in refusals.

use ludolph_proto::v1::*;
use serde_json::{Value, json};
use tonic_types::StatusExt;

use crate::support::*;

async fn post(server: &Server, body: Value) -> Reply {
    let call = server.call("POST", "/v1/digits/batch");
    call.body(body.to_string()).send().await
}

fn cause(reply: &Reply) -> (Value, Value) {
    let status: Value = serde_json::from_str(&reply.body).unwrap();
    let info = &status["details"][0];
    (info["reason"].clone(), info["metadata"].clone())
}

#[tokio::test]
async fn ranges_come_back_in_their_order() {
    let server = Server::start().await;
    server.compute(spec(1000)).await;
    let ranges = json!([{"start": 762, "count": "6"}, {"count": 5e0}, {"start": 1, "count": 2}]);
    let reply = post(
        &server,
        json!({"value": "pi", "radix": 10, "ranges": ranges}),
    )
    .await;
    assert_eq!(reply.json(), json!({"digits": ["999999", "31415", "14"]}));
    assert_eq!(reply.header("cache-control"), "no-store");
    assert_eq!(post(&server, json!({})).await.json(), json!({}));
}

#[tokio::test]
async fn the_largest_batch_suits_a_client_with_default_limits() {
    let server = Server::start().await;
    server.compute(spec(1000)).await;
    let batch = async |ranges, count| {
        let request = BatchGetDigitsRequest {
            ranges: vec![DigitRange { start: 1, count }; ranges],
            ..Default::default()
        };
        server.digits().batch_get_digits(request).await
    };
    let digits = batch(10_000, 400).await.unwrap().into_inner().digits;
    assert_eq!(digits.len(), 10_000);
    assert!(
        digits
            .iter()
            .all(|it| it.len() == 400 && it.starts_with(&PI_50[2..]))
    );
    for (ranges, count, reason, limit) in [
        (10_001, 1, "TOO_MANY_RANGES", "10000"),
        (10_000, 401, "INVALID_COUNT", "4000000"),
        (2, 1 << 63, "INVALID_COUNT", "4000000"),
    ] {
        let status = batch(ranges, count).await.unwrap_err();
        let info = status.get_details_error_info().unwrap();
        assert_eq!((&*info.reason, &*info.metadata["limit"]), (reason, limit));
    }
}

#[tokio::test]
async fn refusals_carry_their_numbers() {
    let server = Server::start().await;
    server.compute(spec(100)).await;
    let end = u64::MAX.to_string();
    for (range, reason, numbers) in [
        (json!({"start": 5}), "INVALID_COUNT", json!({"index": "1"})),
        (
            json!({"start": 100, "count": 2}),
            "DIGITS_NOT_CACHED",
            json!({"available": "100", "position": "101"}),
        ),
        (
            json!({"start": end, "count": 9}),
            "DIGITS_NOT_CACHED",
            json!({"available": "100", "position": end}),
        ),
    ] {
        let reply = post(&server, json!({"ranges": [{"count": 1}, range]})).await;
        assert_eq!(cause(&reply), (reason.into(), numbers));
    }
    for (path, limit) in [
        ("/v1/digits?count=1000001", "1000000"),
        ("/v1/digits/search?pattern=1&maxMatches=10001", "10000"),
        ("/v1/digits/search?pattern=1&context=101", "100"),
        ("/v1/digits/search?pattern=x", "1000"),
        ("/v1/values?pageSize=-1", "1000"),
    ] {
        assert_eq!(cause(&server.get(path).await).1, json!({"limit": limit}));
    }
    let large = post(&server, json!({"value": " ".repeat(1 << 20)})).await;
    assert_eq!(
        cause(&large),
        ("REQUEST_TOO_LARGE".into(), json!({"limit": "1048576"}))
    );
}
