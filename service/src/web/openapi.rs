//! The OpenAPI description, made from the route table and the contract.

use std::sync::LazyLock;

use axum::Json;
use http::Method;
use prost_reflect::{FieldDescriptor, FileDescriptor, Kind, MethodDescriptor};
use serde_json::{Map, Value, json};

use super::conditional::COMPRESS;
use super::pi_delivery::PARAMETERS;
use super::request::is_body_only;
use super::{Route, routes};
use crate::api::json::DESCRIPTORS;

const JSON: &str = "application/json";
const RESULT: &str = "The text that the job's sha256 covers, which is also its ETag.";

pub enum RouteKind {
    Rpc(&'static str),
    /// An RPC for a page, and the streaming RPC that `Accept: text/event-stream` selects.
    RpcOrEvents(&'static str, &'static str),
    /// An RPC that reads digits, and so takes conditional requests.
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
        RouteKind::Rpc(name) | RouteKind::RpcOrEvents(name, _) | RouteKind::Digits(name) => name,
        RouteKind::DigitsText => "StreamDigits",
        RouteKind::ResultText => {
            let responses = json!({"200": text_reply(RESULT)});
            return json!({"operationId": "GetResultText", "parameters": parameters, "responses": responses});
        }
        RouteKind::PiDelivery => return pi_delivery(),
        RouteKind::Other(id, media, description) => {
            let responses = json!({"200": reply(description, media, json!({}))});
            return json!({"operationId": id, "parameters": parameters, "responses": responses});
        }
    };
    let (rpc, description) = find_rpc(name);
    let mut operation = json!({"operationId": name, "description": description});
    if is_body_only(&route.method, route.path) {
        let content = json!({JSON: {"schema": reference(rpc.input().name())}});
        operation["requestBody"] = json!({"required": true, "content": content});
    } else {
        let fields = schemas[rpc.input().name()]["properties"].as_object();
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
        RouteKind::DigitsText => text_reply("The reply, as bare text."),
        _ => reply("The reply.", JSON, reference(rpc.output().name())),
    };
    if let RouteKind::RpcOrEvents(_, stream) = route.kind {
        let (rpc, description) = find_rpc(stream);
        let data = rpc.output();
        let description = format!("{description} Each event's data is a {}.", data.name());
        responses["200"]["content"]["text/event-stream"] =
            json!({"schema": {"type": "string", "title": stream, "description": description}});
        if route.path.contains("{id}") {
            responses["204"] = json!({"description": "The event stream has already ended."});
            parameters.push(header("Last-Event-ID"));
        }
    }
    operation["parameters"] = parameters.into();
    operation
}

/// Adds the parameters and replies for compression, conditions and ranges to a route that reads digits.
fn add_conditional_headers(route: &Route, operation: &mut Value) {
    let ranges = match route.kind {
        RouteKind::DigitsText | RouteKind::ResultText => true,
        RouteKind::Digits(_) | RouteKind::PiDelivery => false,
        _ => return,
    };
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
        responses["206"] = text_reply("The range.");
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
            "400": text_reply("What is wrong with a parameter."),
        },
    })
}

fn reply(description: &str, media: &str, schema: Value) -> Value {
    json!({"description": description, "content": {media: {"schema": schema}}})
}

fn text_reply(description: &str) -> Value {
    reply(description, "text/plain", json!({"type": "string"}))
}

fn header(name: &str) -> Value {
    json!({"name": name, "in": "header", "schema": {"type": "string"}})
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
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
    for file in DESCRIPTORS
        .files()
        .filter(|it| it.package_name() == "ludolph.v1")
    {
        let described = |mut schema: Value, path: &[i32]| {
            if let Some(text) = Some(comment(&file, path)).filter(|text| !text.is_empty()) {
                schema["description"] = text.into();
            }
            schema
        };
        for message in file.messages() {
            let properties = message.fields().map(|field| {
                let schema = described(field_schema(&field), field.path());
                (field.json_name().to_owned(), schema)
            });
            let object = json!({"type": "object", "properties": Map::from_iter(properties)});
            schemas[message.name()] = described(object, message.path());
        }
        for choice in file.enums() {
            let names: Vec<_> = choice.values().map(|it| it.name().to_owned()).collect();
            schemas[choice.name()] = json!({"type": "string", "enum": names});
        }
    }
    schemas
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
        Kind::Uint64 | Kind::Fixed64 => {
            json!({"type": "string", "format": "uint64", "pattern": "^[0-9]+$"})
        }
    };
    match field.is_list() {
        true => json!({"type": "array", "items": one}),
        false => one,
    }
}

/// Returns an RPC of the contract, with its comment.
fn find_rpc(name: &str) -> (MethodDescriptor, String) {
    let mut services = DESCRIPTORS.services();
    let rpc = services.find_map(|service| service.methods().find(|rpc| rpc.name() == name));
    let rpc = rpc.expect("an RPC of the contract");
    let description = comment(&rpc.parent_file(), rpc.path());
    (rpc, description)
}

fn comment(file: &FileDescriptor, path: &[i32]) -> String {
    let info = &file.file_descriptor_proto().source_code_info;
    let mut locations = info.iter().flat_map(|info| &info.location);
    let found = locations.find(|location| location.path == path);
    let text = found.map_or("", |location| location.leading_comments());
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
