//! The filters that ListJobs and WatchJobs share.

use ludolph_engine::{algorithm_family, canonical_algorithm, canonical_value, quote};
use ludolph_proto::v1::{JobState, ListJobsRequest};

use super::{labels, spec};
use crate::calls::Caller;
use crate::error::{Error, Reason, Result};
use crate::store::Filter;

const SHORTEST_ID: usize = 4;

pub fn parse(caller: &Caller, request: ListJobsRequest) -> Result<Filter> {
    let ListJobsRequest {
        mut states,
        algorithm,
        value,
        labels,
        id,
        request_id,
        client,
        hide_cached,
        by_end,
        ..
    } = request;
    states.sort_unstable();
    states.dedup();
    let state = |number: i32| match JobState::try_from(number) {
        Ok(JobState::Unspecified) | Err(_) => Err(Error::new(
            Reason::InvalidState,
            format!("{number} is not a state that a job can be in"),
        )),
        Ok(state) => Ok(state),
    };
    labels::check_label_count(labels.len())?;
    for label in &labels {
        let refusal = || {
            Error::new(
                Reason::InvalidLabel,
                format!("the label {} is not of the form key=value", quote(label)),
            )
        };
        let (key, value) = label.split_once('=').ok_or_else(refusal)?;
        labels::check_label(key, value)?;
    }
    let given = |text: String| Some(text).filter(|text| !text.trim().is_empty());
    let family = algorithm_family(&algorithm);
    labels::check_request_id(&request_id)?;
    labels::check_client(&client)?;
    let request_id = Some(request_id).filter(|id| !id.is_empty());
    let own = request_id.as_ref().map(|_| caller.client.clone());
    let (id, id_end) = id_or_end(&id)?;
    Ok(Filter {
        family,
        states: states.into_iter().map(state).collect::<Result<_>>()?,
        algorithm: given(algorithm)
            .filter(|_| family.is_none())
            .map(|name| canonical_algorithm(&name))
            .transpose()?,
        value: given(value)
            .map(|value| canonical_value(&value))
            .transpose()?,
        labels,
        id,
        id_end,
        request_id,
        client: given(client).or(own),
        hide_cached,
        ended_by: by_end.then_some(i64::MAX),
    })
}

/// A whole id, or else the end of one.
fn id_or_end(text: &str) -> Result<(Option<String>, Option<String>)> {
    let end = text.trim().to_ascii_lowercase();
    let is_of_an_id = |c: char| c.is_ascii_hexdigit() || c == '-';
    match spec::job_id(text) {
        Ok(id) => Ok((Some(id), None)),
        _ if end.is_empty() => Ok((None, None)),
        _ if end.len() >= SHORTEST_ID && end.chars().all(is_of_an_id) => Ok((None, Some(end))),
        _ => Err(Error::new(
            Reason::InvalidId,
            format!(
                "{} is neither a job's id nor its last {SHORTEST_ID} or more characters",
                quote(text)
            ),
        )),
    }
}
