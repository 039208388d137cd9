//! Request messages from a body, or from a path and a query.

use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use bytes::Bytes;
use http::request::Parts;
use ludolph_engine::quote;
use prost_types::field_descriptor_proto::{Label, Type};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{Refused, contract};
use crate::api::json::{decode, malformed};

/// A JSON body, whatever its `Content-Type` says: `curl -d` calls it a form.
pub struct Posted<T>(pub T);

impl<T: DeserializeOwned, S: Sync + Send> FromRequest<S> for Posted<T> {
    type Rejection = Refused;

    async fn from_request(request: Request, state: &S) -> Result<Self, Refused> {
        let body = Bytes::from_request(request, state).await;
        let body = body.map_err(|rejection| malformed(rejection.body_text()))?;
        let text = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
        let value = serde_json::from_slice(text)
            .map_err(|error| malformed(format!("the body is not JSON: {error}")))?;
        Ok(Self(decode(value)?))
    }
}

/// The path's `{id}`, and query parameters named as in the contract or in lowerCamelCase.
pub struct Fields<T>(pub T);

impl<T: DeserializeOwned + prost::Name, S: Sync + Send> FromRequestParts<S> for Fields<T> {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refused> {
        let known = &contract::message(T::NAME).field;
        let mut fields = Map::new();
        if known.iter().any(|field| field.name() == "id") {
            // An id that is not UTF-8 is unknown like any other.
            let id = Path::<String>::from_request_parts(parts, state).await;
            fields.insert("id".into(), id.map_or("\u{fffd}".into(), |id| id.0).into());
        }
        let query = parts.uri.query().unwrap_or_default();
        for (name, text) in form_urlencoded::parse(query.as_bytes()) {
            let named = known
                .iter()
                .find(|field| field.name() == name || field.json_name() == name);
            let field = named.ok_or_else(|| {
                let names: Vec<_> = known.iter().map(|field| field.json_name()).collect();
                malformed(format!(
                    "unknown parameter {}: this route takes [{}]",
                    quote(&name),
                    names.join(", ")
                ))
            })?;
            // The mapping reads every other scalar that our requests have from a string.
            let value = match text.parse::<i32>() {
                Ok(number) if field.r#type() == Type::Enum => Value::from(number),
                _ => Value::from(text),
            };
            let slot = fields.entry(field.json_name()).or_insert(Value::Null);
            match slot {
                Value::Array(items) => items.push(value),
                Value::Null if field.label() == Label::Repeated => *slot = vec![value].into(),
                Value::Null => *slot = value,
                _ => return Err(malformed(format!("{} is given twice", quote(&name))).into()),
            }
        }
        Ok(Self(decode(fields.into())?))
    }
}
