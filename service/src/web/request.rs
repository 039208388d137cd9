//! Builds an RPC's request from an HTTP request's path, query and body.

use axum::extract::{FromRequest, FromRequestParts, MatchedPath, Path, Request};
use bytes::Bytes;
use http::Method;
use ludolph_engine::{canonical_algorithm, canonical_value, quote};
use prost::Name;
use prost_reflect::{DynamicMessage, Kind, MessageDescriptor};
use serde_json::{Map, Number, Value};

use super::ErrorReply;
use crate::api::json::{descriptor, malformed};
use crate::calls::Caller;
use crate::error::{Error, Result};

/// Extracts a message from the path's `{id}`, the query and the body. The body is JSON whatever its
/// `Content-Type` says, because `curl -d` calls it a form.
pub struct Decoded<T>(pub T);

/// Whether a route requires a body and takes no query.
pub fn is_body_only(method: &Method, route: &str) -> bool {
    method == Method::POST && !route.contains("{id}")
}

impl<T: Name + Default, S: Sync + Send> FromRequest<S> for Decoded<T> {
    type Rejection = ErrorReply;

    async fn from_request(request: Request, state: &S) -> Result<Self, ErrorReply> {
        let (mut parts, body) = request.into_parts();
        let (message, mut fields) = (descriptor(&T::full_name()), Map::new());
        let route = parts.extensions.get().map_or("", MatchedPath::as_str);
        let body_only = is_body_only(&parts.method, route);
        if route.contains("{id}") {
            // An id that is not UTF-8 is unknown, like any other wrong id.
            let id = Path::<String>::from_request_parts(&mut parts, state).await;
            fields.insert("id".into(), id.map_or("\u{fffd}".into(), |id| id.0).into());
        }
        let query = parts.uri.query().unwrap_or_default();
        if body_only && !query.is_empty() {
            return Err(malformed("this route takes its fields in the body, and no query").into());
        }
        add_query(&mut fields, &message, query)?;
        let body = Bytes::from_request(Request::from_parts(parts, body), state).await;
        let body = body.map_err(|rejection| malformed(rejection.body_text()))?;
        if body_only || !body.is_empty() {
            add_body(&mut fields, &body)?;
        }
        Ok(Self(decode(fields.into(), message)?))
    }
}

/// Makes an RPC's request in the name of the caller that the gate found.
pub fn with_caller<T>(caller: &Caller, message: T) -> tonic::Request<T> {
    let mut request = tonic::Request::new(message);
    request.extensions_mut().insert(caller.clone());
    request
}

fn add_body(fields: &mut Map<String, Value>, body: &[u8]) -> Result<()> {
    let text = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let object = match serde_json::from_slice(text) {
        Ok(Value::Object(object)) => object,
        Ok(_) => return Err(malformed("the body is not a JSON object")),
        Err(error) => return Err(malformed(format!("the body is not JSON: {error}"))),
    };
    for (name, value) in object {
        if *fields.entry(&name).or_insert(value.clone()) != value {
            return Err(given_twice(&name));
        }
    }
    Ok(())
}

/// A parameter is named as in the contract, or in lowerCamelCase.
fn add_query(
    fields: &mut Map<String, Value>,
    message: &MessageDescriptor,
    query: &str,
) -> Result<()> {
    let with_pluses = query.replace('+', "%2B");
    let literal = form_urlencoded::parse(with_pluses.as_bytes());
    for ((name, text), (_, literal)) in form_urlencoded::parse(query.as_bytes()).zip(literal) {
        check_plus(&name, &text, &literal)?;
        let field = message.get_field_by_json_name(&name);
        let Some(field) = field.or_else(|| message.get_field_by_name(&name)) else {
            let known: Vec<_> = message
                .fields()
                .map(|it| it.json_name().to_owned())
                .collect();
            let (name, known) = (quote(&name), known.join(", "));
            return Err(malformed(format!(
                "unknown parameter {name}: this route takes [{known}]"
            )));
        };
        // The JSON mapping reads every other scalar of our requests from a string.
        let value = match field.kind() {
            Kind::Enum(_) if let Ok(number) = text.parse::<i32>() => Value::from(number),
            Kind::Bool if let Ok(flag) = text.parse::<bool>() => Value::from(flag),
            _ => Value::from(text),
        };
        let slot = fields.entry(field.json_name()).or_insert(Value::Null);
        match slot {
            Value::Array(items) => items.push(value),
            Value::Null if field.is_list() => *slot = vec![value].into(),
            Value::Null => *slot = value,
            _ => return Err(given_twice(&name)),
        }
    }
    Ok(())
}

/// A query's `+` is a space, and `pi e` is a product: `value=pi+e` must not read or delete `pi*e`.
fn check_plus(name: &str, spaced: &str, literal: &str) -> Result<()> {
    let meaning = |text| match name {
        "value" => canonical_value(text).ok(),
        "algorithm" => canonical_algorithm(text).ok(),
        _ => None,
    };
    if spaced != literal && meaning(literal).is_some_and(|sum| Some(sum) != meaning(spaced)) {
        return Err(malformed(format!(
            "the {name} {} is ambiguous, as a query's + is a space: write %2B for a plus, or %20 for a space",
            quote(literal)
        )));
    }
    Ok(())
}

fn given_twice(name: &str) -> Error {
    malformed(format!("{} is given twice", quote(name)))
}

fn decode<T: Name + Default>(mut json: Value, message: MessageDescriptor) -> Result<T> {
    normalize(&mut json, &Kind::Message(message.clone()))?;
    let mut track = serde_path_to_error::Track::new();
    let tracked = serde_path_to_error::Deserializer::new(json, &mut track);
    let decoded = DynamicMessage::deserialize(message, tracked).map_err(|error| {
        // The message is cut short, because it quotes the input at any length.
        let text = serde_path_to_error::Error::new(track.path(), error).to_string();
        let kept = &text[..text.floor_char_boundary(100)];
        let more = if kept.len() < text.len() { "…" } else { "" };
        malformed(format!("bad request: {kept}{more}"))
    })?;
    Ok(decoded
        .transcode_to()
        .expect("the descriptor is the type's own"))
}

/// Fills two gaps in prost-reflect: it refuses a quoted whole number such as `"1e6"`, and it lets a
/// field's two names overwrite each other.
fn normalize(json: &mut Value, kind: &Kind) -> Result<()> {
    match (&mut *json, kind) {
        (Value::Array(items), _) => items.iter_mut().try_for_each(|it| normalize(it, kind))?,
        (Value::Object(object), Kind::Message(message)) if !message.is_map_entry() => {
            for field in message.fields() {
                let names = [field.name(), field.json_name()];
                let mut given = object.iter_mut().filter(|it| names.contains(&&**it.0));
                if let Some((_, value)) = given.next() {
                    normalize(value, &field.kind())?;
                }
                if given.next().is_some() {
                    return Err(given_twice(field.name()));
                }
            }
        }
        (Value::String(text), Kind::Int32 | Kind::Int64 | Kind::Uint32 | Kind::Uint64) => {
            if let Ok(number) = text.parse::<Number>() {
                *json = number.into();
            }
        }
        _ => {}
    }
    Ok(())
}
