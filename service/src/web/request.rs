//! Request messages from a body, a path and a query.

use std::convert::Infallible;

use axum::extract::{FromRequest, FromRequestParts, MatchedPath, Path, Request};
use bytes::Bytes;
use http::request::Parts;
use ludolph_engine::{canonical_algorithm, canonical_value, quote};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use tonic::Status;

use super::{ErrorReply, contract};
use crate::api::json::malformed;
use crate::calls::Caller;

/// A JSON body, whatever its `Content-Type` says: `curl -d` calls it a form.
pub struct FromBody<T>(pub T);

impl<T: DeserializeOwned + prost::Name, S: Sync + Send> FromRequest<S> for FromBody<T> {
    type Rejection = ErrorReply;

    async fn from_request(request: Request, _: &S) -> Result<Self, ErrorReply> {
        if request.uri().query().is_some_and(|query| !query.is_empty()) {
            return Err(
                malformed("this route takes its fields in the body, and no query".into()).into(),
            );
        }
        Ok(Self(decode(object(&body(request).await?)?)?))
    }
}

/// The path's `{id}`, query parameters named as in the contract or in lowerCamelCase, and the body, if any.
pub struct FromUrl<T>(pub T);

impl<T: DeserializeOwned + prost::Name, S: Sync + Send> FromRequest<S> for FromUrl<T> {
    type Rejection = ErrorReply;

    async fn from_request(request: Request, state: &S) -> Result<Self, ErrorReply> {
        let (mut parts, rest) = request.into_parts();
        let message = contract::message(T::NAME);
        let mut fields = Map::new();
        let route = parts.extensions.get::<MatchedPath>();
        if route.is_some_and(|route| route.as_str().contains("{id}")) {
            // An id that is not UTF-8 is unknown like any other.
            let id = Path::<String>::from_request_parts(&mut parts, state).await;
            fields.insert("id".into(), id.map_or("\u{fffd}".into(), |id| id.0).into());
        }
        add_query(&mut fields, message, parts.uri.query().unwrap_or_default())?;
        let body = body(Request::from_parts(parts, rest)).await?;
        if !body.is_empty() {
            for (name, value) in object(&body)? {
                if *fields.entry(&name).or_insert(value.clone()) != value {
                    return Err(given_twice(&name).into());
                }
            }
        }
        Ok(Self(decode(fields)?))
    }
}

/// Makes calls in the name of the caller that the gate found.
pub struct RpcCaller(Option<Caller>);

impl<S: Sync> FromRequestParts<S> for RpcCaller {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self(parts.extensions.get().cloned()))
    }
}

impl RpcCaller {
    pub fn with<T>(&self, message: T) -> tonic::Request<T> {
        let mut request = tonic::Request::new(message);
        if let Some(caller) = &self.0 {
            request.extensions_mut().insert(caller.clone());
        }
        request
    }
}

async fn body(request: Request) -> Result<Bytes, Status> {
    let body = Bytes::from_request(request, &()).await;
    body.map_err(|rejection| malformed(rejection.body_text()))
}

fn object(body: &[u8]) -> Result<Map<String, Value>, Status> {
    let text = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    match serde_json::from_slice(text) {
        Ok(Value::Object(fields)) => Ok(fields),
        Ok(_) => Err(malformed("the body is not a JSON object".into())),
        Err(error) => Err(malformed(format!("the body is not JSON: {error}"))),
    }
}

fn add_query(
    fields: &mut Map<String, Value>,
    message: &DescriptorProto,
    query: &str,
) -> Result<(), Status> {
    let with_pluses = query.replace('+', "%2B");
    let literal = form_urlencoded::parse(with_pluses.as_bytes());
    for ((name, text), (_, literal)) in form_urlencoded::parse(query.as_bytes()).zip(literal) {
        check_plus(&name, &text, &literal)?;
        let field = field(message, &name).ok_or_else(|| {
            let names: Vec<_> = message
                .field
                .iter()
                .map(|field| field.json_name())
                .collect();
            malformed(format!(
                "unknown parameter {}: this route takes [{}]",
                quote(&name),
                names.join(", ")
            ))
        })?;
        // The mapping reads every other scalar that our requests have from a string.
        let value = match text.parse::<i32>() {
            Ok(number) if field.r#type() == Type::Enum => Value::from(number),
            _ if field.r#type() == Type::Bool && matches!(&*text, "true" | "false") => {
                Value::from(text == "true")
            }
            _ => Value::from(text),
        };
        let slot = fields.entry(field.json_name()).or_insert(Value::Null);
        match slot {
            Value::Array(items) => items.push(value),
            Value::Null if field.label() == Label::Repeated => *slot = vec![value].into(),
            Value::Null => *slot = value,
            _ => return Err(given_twice(&name)),
        }
    }
    Ok(())
}

/// A query's `+` is a space, and `pi e` is a product: `value=pi+e` must not read or delete `pi*e`.
fn check_plus(name: &str, spaced: &str, literal: &str) -> Result<(), Status> {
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

fn given_twice(name: &str) -> Status {
    malformed(format!("{} is given twice", quote(name)))
}

fn field<'a>(message: &'a DescriptorProto, name: &str) -> Option<&'a FieldDescriptorProto> {
    let mut fields = message.field.iter();
    fields.find(|field| field.name() == name || field.json_name() == name)
}

fn decode<T: DeserializeOwned + prost::Name>(mut fields: Map<String, Value>) -> Result<T, Status> {
    simplify(&mut fields, contract::message(T::NAME));
    serde_path_to_error::deserialize(&Value::Object(fields)).map_err(|error| {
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

/// pbjson refuses `null`, which means "unset", and whole numbers written like `1e6` or `"1e6"`.
fn simplify(fields: &mut Map<String, Value>, message: &DescriptorProto) {
    const LARGEST_EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    fields.retain(|name, value| {
        let Some(field) = field(message, name) else {
            return true;
        };
        match (field.r#type(), &mut *value) {
            (_, Value::Null) => return false,
            (Type::Message, inner) => {
                let items = match inner {
                    Value::Array(items) => items,
                    one => std::slice::from_mut(one),
                };
                if let Some(message) = contract::find(contract::short(field.type_name())) {
                    let objects = items.iter_mut().filter_map(Value::as_object_mut);
                    objects.for_each(|object| simplify(object, message));
                }
            }
            (Type::Int32 | Type::Int64 | Type::Uint32 | Type::Uint64, _) => {
                let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
                if let Some(x) = number.filter(|x| x.fract() == 0.0 && x.abs() < LARGEST_EXACT) {
                    *value = (x as i64).into();
                }
            }
            _ => {}
        }
        true
    });
}
