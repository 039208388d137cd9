//! What proto3 cannot say of a field. tests/web/openapi.rs holds these tables against a server.

use serde_json::{Value, json};

/// The fields that a request must have, or that a reply always has. A reply leaves out a field at its
/// default, so one that may be zero or empty is not here.
#[rustfmt::skip]
pub const REQUIRED: &[(&str, &[&str])] = &[
    ("SubmitJobRequest", &["spec"]),
    ("JobSpec", &["digits"]),
    ("EvaluateRequest", &["values"]),
    ("GetDigitsRequest", &["count"]),
    ("DigitRange", &["count"]),
    ("SearchDigitsRequest", &["pattern"]),
    ("CountDigitsRequest", &["count"]),
    ("HashDigitsRequest", &["count"]),
    ("DeleteValueRequest", &["value"]),

    ("SubmitJobResponse", &["job", "estimate"]),
    ("GetJobResponse", &["job"]),
    ("CancelJobResponse", &["job"]),
    ("WatchJobResponse", &["event"]),
    ("ListAlgorithmsResponse", &["algorithms"]),
    ("EvaluateResponse", &["results"]),
    ("GetDigitsResponse", &["digits", "integerPart", "available"]),
    ("SearchDigitsResponse", &["available"]),
    ("CountDigitsResponse", &["counts"]),
    ("HashDigitsResponse", &["sha256"]),
    ("Job", &["id", "spec", "state", "createTime"]),
    ("JobResult", &["head", "tail", "sha256"]),
    ("JobError", &["reason", "message"]),
    ("Event", &["sequence", "time"]),
    ("Algorithm", &["name", "description", "values"]),
    ("CachedValue", &["value", "radix", "digits", "sha256"]),
    ("QueuedJob", &["id"]),
    ("Worker", &["id"]),
];

/// The keywords of JSON Schema that bound a field.
pub fn bounds(message: &str, field: &str) -> Value {
    match (message, field) {
        (_, "radix") => json!({"minimum": 2, "maximum": 16}),
        (_, "pageSize") => json!({"minimum": 0}),
        ("SubmitJobRequest", "requestId") => json!({"maxLength": 128}),
        ("SubmitJobRequest", "labels") => json!({"maxProperties": 16}),
        ("ListJobsRequest" | "WatchJobsRequest", "labels") => json!({"maxItems": 16}),
        ("JobSpec", "digits") => json!({"minimum": 1, "maximum": 12_000_000_000_u64}),
        ("JobSpec", "start") => json!({"maximum": 50_000_000_000_000_u64}),
        ("EvaluateRequest", "values") => json!({"minItems": 1, "maxItems": 100_000}),
        ("GetDigitsRequest", "count") => json!({"minimum": 1, "maximum": 1_000_000}),
        ("DigitRange", "count") => json!({"minimum": 1, "maximum": 4_000_000}),
        (_, "count") => json!({"minimum": 1}),
        ("BatchGetDigitsRequest", "ranges") => json!({"maxItems": 10_000}),
        ("SearchDigitsRequest", "pattern") => json!({"minLength": 1}),
        ("SearchDigitsRequest", "maxMatches") => json!({"maximum": 10_000}),
        ("SearchDigitsRequest", "context") => json!({"maximum": 100}),
        _ => json!({}),
    }
}
