//! The contract's messages as JSON Schema.

use prost_reflect::{FieldDescriptor, FileDescriptor, Kind, MessageDescriptor};
use serde_json::{Map, Value, json};

use super::constraints::{REQUIRED, bounds};
use crate::api::json::DESCRIPTORS;

pub fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

pub fn schemas() -> Value {
    let text = json!({"type": "string"});
    let numbers = json!({"type": "object", "additionalProperties": text});
    let error_info = json!({"type": "object", "properties": {"@type": text, "reason": text, "domain": text, "metadata": numbers, "retryDelay": text}});
    let mut schemas = json!({"Status": {
        "type": "object",
        "description": "A google.rpc.Status, whose details hold a google.rpc.ErrorInfo, and may hold a RetryInfo.",
        "required": ["code", "message"],
        "properties": {
            "code": {"type": "integer"},
            "message": text,
            "details": {"type": "array", "items": error_info},
        },
    }});
    for file in DESCRIPTORS
        .files()
        .filter(|it| it.package_name() == "ludolph.v1")
    {
        for message in file.messages() {
            schemas[message.name()] = message_schema(&message);
        }
        for choice in file.enums() {
            let names: Vec<_> = choice.values().map(|it| it.name().to_owned()).collect();
            schemas[choice.name()] = json!({"type": "string", "enum": names});
        }
    }
    // The job of a dry run is not stored, and has little but its spec.
    schemas["SubmittedJob"] = schemas["Job"].clone();
    schemas["SubmittedJob"]["required"] = json!(["spec"]);
    schemas["SubmitJobResponse"]["properties"]["job"] = reference("SubmittedJob");
    schemas
}

fn message_schema(message: &MessageDescriptor) -> Value {
    let described = |mut schema: Value, path: &[i32]| {
        let text = comment(&message.parent_file(), path);
        if !text.is_empty() {
            schema["description"] = text.into();
        }
        schema
    };
    let property = |field: FieldDescriptor| {
        let (name, mut schema) = (field.json_name(), field_schema(&field));
        if let (Value::Object(schema), Value::Object(bounds)) =
            (&mut schema, bounds(message.name(), name))
        {
            schema.extend(bounds);
        }
        (name.to_owned(), described(schema, field.path()))
    };
    let properties = Map::from_iter(message.fields().map(property));
    let mut object = json!({"type": "object", "properties": properties});
    if let Some((_, fields)) = REQUIRED.iter().find(|(name, _)| *name == message.name()) {
        object["required"] = json!(fields);
    }
    // A field that is `optional` has a oneof of its own, which is no choice.
    if let Some(choice) = message.oneofs().find(|it| it.fields().len() > 1) {
        let cases = choice.fields().map(property).map(|(name, schema)| {
            json!({"type": "object", "required": [name], "properties": {name: schema}})
        });
        object["oneOf"] = cases.collect();
    }
    described(object, message.path())
}

/// Whether clients send this message.
fn is_input(message: &MessageDescriptor) -> bool {
    message.name().ends_with("Request") || matches!(message.name(), "JobSpec" | "DigitRange")
}

fn field_schema(field: &FieldDescriptor) -> Value {
    let one = match field.kind() {
        Kind::Message(entry) if field.is_map() => {
            let values = field_schema(&entry.map_entry_value_field());
            json!({"type": "object", "additionalProperties": values})
        }
        Kind::Message(message) => match message.name() {
            "Timestamp" => json!({"type": "string", "format": "date-time"}),
            "Duration" => json!({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$"}),
            name => reference(name),
        },
        Kind::Enum(choice) => reference(choice.name()),
        Kind::String => json!({"type": "string"}),
        Kind::Bytes => json!({"type": "string", "contentEncoding": "base64"}),
        Kind::Bool => json!({"type": "boolean"}),
        Kind::Double | Kind::Float => json!({"type": "number"}),
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => {
            json!({"type": "integer", "format": "int32"})
        }
        Kind::Uint32 | Kind::Fixed32 => {
            json!({"type": "integer", "format": "uint32", "minimum": 0})
        }
        Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => json!({"type": "string", "format": "int64"}),
        // A reply has a string, but a request may have a number, to which bounds can apply.
        Kind::Uint64 | Kind::Fixed64 if is_input(field.parent_message()) => {
            json!({"type": ["string", "integer"], "format": "uint64", "pattern": "^[0-9]+$", "minimum": 0})
        }
        Kind::Uint64 | Kind::Fixed64 => {
            json!({"type": "string", "format": "uint64", "pattern": "^[0-9]+$"})
        }
    };
    match field.is_list() {
        true => json!({"type": "array", "items": one}),
        false => one,
    }
}

pub fn comment(file: &FileDescriptor, path: &[i32]) -> String {
    let info = &file.file_descriptor_proto().source_code_info;
    let mut locations = info.iter().flat_map(|info| &info.location);
    let found = locations.find(|location| location.path == path);
    let text = found.map_or("", |location| location.leading_comments());
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
