//! The contract's messages as canonical proto3 JSON.

use std::sync::LazyLock;

use prost::Name;
use prost_reflect::{DescriptorPool, DynamicMessage, MessageDescriptor};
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
pub fn encode(message: &impl Name) -> Result<String> {
    Ok(to_line(&to_value(message)?))
}

pub fn to_value<T: Name>(message: &T) -> Result<Value> {
    transcode(&T::full_name(), message.encode_to_vec())
}

/// Converts a message from the wire format.
pub fn transcode(full_name: &str, bytes: Vec<u8>) -> Result<Value> {
    let convert = || {
        let message = DynamicMessage::decode(descriptor(full_name), bytes::Bytes::from(bytes))?;
        anyhow::Ok(serde_json::to_value(message)?)
    };
    convert().map_err(|error| Error::new(Reason::Internal, error.to_string()))
}

/// Escapes all unprintable characters, where serde_json escapes only those below the space. They can
/// occur only in strings, in which an escape means the same.
pub fn to_line(value: &Value) -> String {
    let json = value.to_string();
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
