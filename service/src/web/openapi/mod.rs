//! The OpenAPI description, made from the route table and the contract.

mod constraints;
mod schemas;

use std::sync::LazyLock;

use axum::Json;
use http::Method;
use prost_reflect::MethodDescriptor;
use serde_json::{Value, json};

use self::schemas::{comment, reference, schemas};
use super::conditional::COMPRESS;
use super::pi_delivery::PARAMETERS;
use super::request::is_body_only;
use super::{Route, routes};
use crate::api::json::DESCRIPTORS;

const JSON: &str = "application/json";
const RESULT: &str = "The text that the job's sha256 covers, which is also its ETag.";

pub enum RouteKind {
    Rpc(&'static str),
    /// A streaming RPC, as server-sent events.
    Events(&'static str),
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
        RouteKind::Rpc(name) | RouteKind::Events(name) | RouteKind::Digits(name) => name,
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
        let request = &schemas[rpc.input().name()];
        let required = request["required"].as_array();
        for (name, schema) in request["properties"].as_object().into_iter().flatten() {
            if !route.path.contains(&format!("{{{name}}}")) {
                let required = required.is_some_and(|names| names.contains(&json!(name)));
                parameters.push(
                    json!({"name": name, "in": "query", "required": required, "schema": schema}),
                );
            }
        }
    }
    let responses = &mut operation["responses"];
    responses["200"] = match route.kind {
        RouteKind::DigitsText => text_reply("The reply, as bare text."),
        RouteKind::Events(_) => reply(
            "Server-sent events. The schema is that of each event's data, but an event named error has a Status.",
            "text/event-stream",
            reference(rpc.output().name()),
        ),
        _ => reply("The reply.", JSON, reference(rpc.output().name())),
    };
    if matches!(route.kind, RouteKind::Events(_)) && route.path.contains("{id}") {
        responses["204"] = json!({"description": "The event stream has already ended."});
        parameters.push(header("Last-Event-ID"));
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
    let content = json!({"type": "object", "required": ["content"], "properties": {"content": {"type": "string"}}});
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

/// Returns an RPC of the contract, with its comment.
fn find_rpc(name: &str) -> (MethodDescriptor, String) {
    let mut services = DESCRIPTORS.services();
    let rpc = services.find_map(|service| service.methods().find(|rpc| rpc.name() == name));
    let rpc = rpc.expect("an RPC of the contract");
    let description = comment(&rpc.parent_file(), rpc.path());
    (rpc, description)
}
