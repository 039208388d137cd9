//! The OpenAPI description, made from the route table and the contract.

use std::sync::LazyLock;

use axum::Json;
use http::Method;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto};
use serde_json::{Map, Value, json};

use super::conditional::COMPRESS;
use super::contract::{self, FILES, MEMBERS, MESSAGES, comment, short};
use super::pi_delivery::PARAMETERS;
use super::{Route, routes};

const JSON: &str = "application/json";
const RESULT: &str = "The text that the job's sha256 covers, which is also its ETag.";

pub enum Operation {
    Rpc(&'static str),
    /// The second is the stream that `Accept: text/event-stream` asks for.
    RpcOrEvents(&'static str, &'static str),
    /// An RPC that reads digits, on the [`ConditionalRequest`](super::conditional::Terms) of its request.
    Digits(&'static str),
    DigitsText,
    ResultText,
    /// An operation id, a media type and a description.
    Other(&'static str, &'static str, &'static str),
    PiDelivery,
}

pub async fn serve() -> Json<&'static Value> {
    static DESCRIPTION: LazyLock<Value> = LazyLock::new(describe);
    Json(&DESCRIPTION)
}

fn describe() -> Value {
    let schemas = schemas();
    let mut paths = json!({});
    for route in routes() {
        let mut operation = operation(&route, &schemas);
        add_conditional_headers(&route, &mut operation);
        operation["responses"]["default"] = reply("A refusal.", JSON, reference("Status"));
        paths[route.path][route.method.as_str().to_lowercase()] = operation;
    }
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Ludolph",
            "description": "Proven digits of pi. Bodies are in canonical proto3 JSON.",
            "version": env!("CARGO_PKG_VERSION"),
        },
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": schemas,
        },
    })
}

fn operation(route: &Route, schemas: &Value) -> Value {
    let id = json!({"name": "id", "in": "path", "required": true, "schema": {"type": "string"}});
    let mut parameters = Vec::from_iter(route.path.contains("{id}").then_some(id));
    let name = match route.kind {
        Operation::Rpc(name) | Operation::RpcOrEvents(name, _) | Operation::Digits(name) => name,
        Operation::DigitsText => "StreamDigits",
        Operation::ResultText => {
            let responses = json!({"200": reply(RESULT, "text/plain", json!({"type": "string"}))});
            return json!({"operationId": "GetResultText", "parameters": parameters, "responses": responses});
        }
        Operation::PiDelivery => return pi_delivery(),
        Operation::Other(id, media, description) => {
            let responses = json!({"200": reply(description, media, json!({}))});
            return json!({"operationId": id, "parameters": parameters, "responses": responses});
        }
    };
    let (rpc, description) = contract::rpc(name);
    let mut operation = json!({"operationId": name, "description": description});
    if route.method == Method::POST && parameters.is_empty() {
        let content = json!({JSON: {"schema": reference(rpc.input_type())}});
        operation["requestBody"] = json!({"required": true, "content": content});
    } else {
        let fields = schemas[short(rpc.input_type())]["properties"].as_object();
        let in_query = fields
            .into_iter()
            .flatten()
            .filter(|(name, _)| *name != "id");
        parameters.extend(
            in_query.map(|(name, schema)| json!({"name": name, "in": "query", "schema": schema})),
        );
    }
    let responses = &mut operation["responses"];
    responses["200"] = match route.kind {
        Operation::DigitsText => reply(
            "The reply, as bare text.",
            "text/plain",
            json!({"type": "string"}),
        ),
        _ => reply("The reply.", JSON, reference(rpc.output_type())),
    };
    if let Operation::RpcOrEvents(_, stream) = route.kind {
        let (rpc, description) = contract::rpc(stream);
        let description = format!(
            "{description} Each event's data is a {}.",
            short(rpc.output_type())
        );
        responses["200"]["content"]["text/event-stream"] =
            json!({"schema": {"type": "string", "title": stream, "description": description}});
        if route.path.contains("{id}") {
            responses["204"] = json!({"description": "The event stream has already ended."});
            parameters.push(
                json!({"name": "Last-Event-ID", "in": "header", "schema": {"type": "string"}}),
            );
        }
    }
    operation["parameters"] = parameters.into();
    operation
}

/// What the routes for digits have beside their messages.
fn add_conditional_headers(route: &Route, operation: &mut Value) {
    let ranges = match route.kind {
        Operation::DigitsText | Operation::ResultText => true,
        Operation::Digits(_) | Operation::PiDelivery => false,
        _ => return,
    };
    let header = |name| json!({"name": name, "in": "header", "schema": {"type": "string"}});
    let mut parameters = vec![json!({
        "name": COMPRESS,
        "in": "query",
        "description": "Lets Accept-Encoding choose gzip or zstd.",
        "schema": {"type": "boolean"},
    })];
    let responses = &mut operation["responses"];
    if route.method == Method::GET {
        parameters.extend(["If-Match", "If-None-Match"].map(header));
        responses["304"] = json!({"description": "The ETag of If-None-Match still holds."});
    }
    if ranges {
        parameters.extend(["Range", "If-Range"].map(header));
        responses["206"] = reply("The range.", "text/plain", json!({"type": "string"}));
        responses["416"] = reply("The range is past the end.", JSON, reference("Status"));
    }
    if let Value::Array(all) = &mut operation["parameters"] {
        all.extend(parameters);
    }
}

fn pi_delivery() -> Value {
    let parameters = PARAMETERS.map(|(name, default)| {
        json!({"name": name, "in": "query", "schema": {"type": "integer", "minimum": 0, "default": default}})
    });
    let content = json!({"type": "object", "properties": {"content": {"type": "string"}}});
    json!({
        "operationId": "GetPi",
        "description": "The API of pi.delivery. Position 0 is the 3.",
        "parameters": parameters,
        "responses": {
            "200": reply("The digits, cut short at the end of the cache.", "application/json", content),
            "400": reply("What is wrong with a parameter.", "text/plain", json!({"type": "string"})),
        },
    })
}

fn reply(description: &str, media: &str, schema: Value) -> Value {
    json!({"description": description, "content": {media: {"schema": schema}}})
}

fn reference(type_name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{}", short(type_name))})
}

fn schemas() -> Value {
    let text = json!({"type": "string"});
    let numbers = json!({"type": "object", "additionalProperties": text});
    let error_info = json!({"type": "object", "properties": {"@type": text, "reason": text, "domain": text, "metadata": numbers, "retryDelay": text}});
    let mut schemas = json!({"Status": {
        "type": "object",
        "description": "A google.rpc.Status, whose details hold a google.rpc.ErrorInfo, and may hold a RetryInfo.",
        "properties": {
            "code": {"type": "integer"},
            "message": text,
            "details": {"type": "array", "items": error_info},
        },
    }});
    for file in FILES.iter() {
        let described = |mut schema: Value, path: &[i32]| {
            if let Some(text) = Some(comment(file, path)).filter(|text| !text.is_empty()) {
                schema["description"] = text.into();
            }
            schema
        };
        for (message, m) in file.message_type.iter().zip(0..) {
            let properties = message.field.iter().zip(0..).map(|(field, f)| {
                let schema = described(field_schema(message, field), &[MESSAGES, m, MEMBERS, f]);
                (field.json_name().to_owned(), schema)
            });
            let object = json!({"type": "object", "properties": Map::from_iter(properties)});
            schemas[message.name()] = described(object, &[MESSAGES, m]);
        }
        for choice in &file.enum_type {
            let names: Vec<_> = choice.value.iter().map(|value| value.name()).collect();
            schemas[choice.name()] = json!({"type": "string", "enum": names});
        }
    }
    schemas
}

fn field_schema(parent: &DescriptorProto, field: &FieldDescriptorProto) -> Value {
    // The contract's only nested types are the entries of maps: a key, then a value.
    if let Some(entry) = parent
        .nested_type
        .iter()
        .find(|entry| entry.name() == short(field.type_name()))
    {
        return json!({"type": "object", "additionalProperties": field_schema(entry, &entry.field[1])});
    }
    let one = match (field.r#type(), field.type_name()) {
        (_, ".google.protobuf.Timestamp") => json!({"type": "string", "format": "date-time"}),
        (_, ".google.protobuf.Duration") => {
            json!({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$"})
        }
        (Type::Message | Type::Enum | Type::Group, name) => reference(name),
        (Type::String, _) => json!({"type": "string"}),
        (Type::Bytes, _) => json!({"type": "string", "contentEncoding": "base64"}),
        (Type::Bool, _) => json!({"type": "boolean"}),
        (Type::Double | Type::Float, _) => json!({"type": "number"}),
        (Type::Int32 | Type::Sint32 | Type::Sfixed32, _) => {
            json!({"type": "integer", "format": "int32"})
        }
        (Type::Uint32 | Type::Fixed32, _) => {
            json!({"type": "integer", "format": "uint32", "minimum": 0})
        }
        (Type::Int64 | Type::Sint64 | Type::Sfixed64, _) => {
            json!({"type": "string", "format": "int64"})
        }
        (Type::Uint64 | Type::Fixed64, _) => {
            json!({"type": "string", "format": "uint64", "pattern": "^[0-9]+$"})
        }
    };
    match field.label() {
        Label::Repeated => json!({"type": "array", "items": one}),
        _ => one,
    }
}
