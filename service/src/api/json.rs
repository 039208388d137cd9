//! Canonical proto3 JSON: pbjson's mapping, with its departures from the specification mended.

use serde::Serialize;
use serde_json::Value;
use tonic::Status;

use crate::error::{Error, Reason};
use crate::text::is_unprintable;

/// A message as one line of JSON.
pub fn encode(message: &impl Serialize) -> Result<String, Status> {
    let mut value = serde_json::to_value(message)
        .map_err(|error| Error::new(Reason::Internal, error.to_string()))?;
    end_times_in_z(&mut value);
    Ok(escape_unprintable(value.to_string()))
}

/// serde_json escapes only the controls below the space. Any others can stand only in strings, where an
/// escape means the same.
fn escape_unprintable(json: String) -> String {
    // This is fast for megabytes of digits.
    if json.is_ascii() && !json.contains('\x7f') {
        return json;
    }
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        if !is_unprintable(character) {
            escaped.push(character);
            continue;
        }
        for unit in character.encode_utf16(&mut [0; 2]) {
            escaped += &format!("\\u{unit:04x}");
        }
    }
    escaped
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

pub fn malformed(message: String) -> Status {
    Error::new(Reason::MalformedRequest, message).into()
}
