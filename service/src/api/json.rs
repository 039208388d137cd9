//! The contract's messages as canonical proto3 JSON.
//!
//! Requests are read with prost-reflect. Replies are written by pbjson's generated code, because
//! prost-reflect took twice as long for a page of 300 jobs.

use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, MessageDescriptor};
use serde::Serialize;
use serde_json::Value;

use crate::error::{Error, Reason, Result};
use crate::text::is_unprintable;

/// The descriptors of the contract, and of `google.rpc.Status` with its details.
pub static DESCRIPTORS: LazyLock<DescriptorPool> = LazyLock::new(|| {
    let mut pool = DescriptorPool::global();
    for set in [
        ludolph_proto::FILE_DESCRIPTOR_SET,
        tonic_types::pb::FILE_DESCRIPTOR_SET,
    ] {
        pool.decode_file_descriptor_set(set).expect("a valid set");
    }
    pool
});

pub fn descriptor(full_name: &str) -> MessageDescriptor {
    let message = DESCRIPTORS.get_message_by_name(full_name);
    message.expect("a message of the contract")
}

/// Returns a message as one line of JSON.
pub fn encode(message: &impl Serialize) -> Result<String> {
    let value = serde_json::to_value(message);
    let mut value = value.map_err(|error| Error::new(Reason::Internal, error.to_string()))?;
    end_times_in_z(&mut value);
    Ok(escape_unprintable(value.to_string()))
}

/// pbjson ends a timestamp in `+00:00`, but the canonical form ends in `Z`.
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

/// Escapes all unprintable characters, where serde_json escapes only those below the space. They can
/// occur only in strings, in which an escape means the same.
fn escape_unprintable(json: String) -> String {
    // Megabytes of digits take this fast path.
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

pub fn malformed(message: impl Into<String>) -> Error {
    Error::new(Reason::MalformedRequest, message)
}
