//! Canonical proto3 JSON: pbjson's mapping, with its departures from the specification mended.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tonic::{Code, Status};

use super::refusal;

/// A message as one line of JSON.
pub fn encode(message: &impl Serialize) -> Result<String, Status> {
    let mut value = serde_json::to_value(message)
        .map_err(|error| refusal(Code::Internal, "INTERNAL", error.to_string()))?;
    end_times_in_z(&mut value);
    Ok(value.to_string())
}

/// pbjson ends a timestamp in `+00:00`.
fn end_times_in_z(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(end_times_in_z),
        Value::Object(fields) => {
            for (name, field) in fields.iter_mut().filter(|(name, _)| *name != "labels") {
                match field.as_str().and_then(|text| text.strip_suffix("+00:00")) {
                    Some(time) if name == "time" || name.ends_with("Time") => {
                        *field = format!("{time}Z").into();
                    }
                    _ => end_times_in_z(field),
                }
            }
        }
        _ => {}
    }
}

pub fn decode<T: DeserializeOwned>(mut value: Value) -> Result<T, Status> {
    simplify(&mut value);
    serde_path_to_error::deserialize(&value).map_err(|error| {
        let text = error.to_string().replace(
            "data did not match any variant of untagged enum Content",
            "not a whole number in this field's range",
        );
        // Serde's message quotes the input, at any length.
        let kept = &text[..text.floor_char_boundary(100)];
        let more = if kept.len() < text.len() { "…" } else { "" };
        malformed(format!("bad request: {kept}{more}"))
    })
}

/// pbjson refuses `null`, which means "unset", and whole numbers written like `1e6`.
fn simplify(value: &mut Value) {
    const LARGEST_EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    match value {
        Value::Array(items) => items.iter_mut().for_each(simplify),
        Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(simplify);
        }
        Value::Number(number) => {
            let whole = |x: &f64| x.fract() == 0.0 && x.abs() < LARGEST_EXACT;
            if let Some(x) = number.as_f64().filter(whole) {
                *value = (x as i64).into();
            }
        }
        _ => {}
    }
}

pub fn malformed(message: String) -> Status {
    refusal(Code::InvalidArgument, "MALFORMED_REQUEST", message)
}
