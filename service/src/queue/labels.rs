//! Checks the texts by which clients find their jobs.

use std::collections::BTreeMap;

use ludolph_engine::quote;

use crate::error::{Error, Reason, Result};

const MAX_LABELS: usize = 16;
const MAX_LABEL_KEY: usize = 63;
const MAX_LABEL_VALUE: usize = 255;
const MAX_REQUEST_ID: usize = 128;

pub fn check_request_id(id: &str) -> Result<()> {
    check_text(Reason::InvalidRequestId, "request id", id, MAX_REQUEST_ID)
}

pub fn check_client(name: &str) -> Result<()> {
    check_text(Reason::InvalidClient, "client", name, MAX_LABEL_VALUE)
}

pub fn check_labels(labels: &BTreeMap<String, String>) -> Result<()> {
    check_label_count(labels.len())?;
    labels
        .iter()
        .try_for_each(|(key, value)| check_label(key, value))
}

pub fn check_label_count(count: usize) -> Result<()> {
    if count > MAX_LABELS {
        let message = format!("{count} labels are over the limit of {MAX_LABELS}");
        return Err(Error::new(Reason::TooManyLabels, message).with("limit", MAX_LABELS as u64));
    }
    Ok(())
}

pub fn check_label(key: &str, value: &str) -> Result<()> {
    if key.is_empty() || key.contains('=') {
        return Err(Error::new(
            Reason::InvalidLabel,
            format!(
                "the label key {} must not be empty or hold \"=\"",
                quote(key)
            ),
        ));
    }
    check_text(Reason::InvalidLabel, "label key", key, MAX_LABEL_KEY)?;
    check_text(Reason::InvalidLabel, "label value", value, MAX_LABEL_VALUE)
}

/// Control characters are refused because PostgreSQL cannot store one of them, and terminals obey others.
fn check_text(reason: Reason, what: &str, text: &str, limit: usize) -> Result<()> {
    let refusal = |fault: &str| Error::new(reason, format!("the {what} {} {fault}", quote(text)));
    if text.len() > limit {
        let fault = format!("has {} bytes, over the limit of {limit}", text.len());
        Err(refusal(&fault).with("limit", limit as u64))
    } else if text.chars().any(char::is_control) {
        Err(refusal("holds a control character"))
    } else {
        Ok(())
    }
}
