//! A job's timings as CSV.

use axum::Extension;
use axum::extract::State;
use axum::response::IntoResponse;
use http::header;
use ludolph_proto::v1::job_service_server::JobService;
use ludolph_proto::v1::{self as pb};

use super::openapi::RouteKind;
use super::reply::HttpResult;
use super::request::{Decoded, with_caller};
use crate::api::Api;
use crate::calls::Caller;
use crate::time::duration;

pub const ITERATIONS: RouteKind = RouteKind::Other(
    "GetIterationsCsv",
    "text/csv",
    "All rows of ListIterations.",
);

/// Every cell is a number that the engine wrote, so none needs quoting.
pub async fn iterations(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    Decoded(pb::GetJobRequest { id }): Decoded<pb::GetJobRequest>,
) -> HttpResult {
    let mut csv =
        String::from("first_step,last_step,seconds,correct_digits,approximation,upper_bound\r\n");
    let mut request = pb::ListIterationsRequest {
        id,
        ..Default::default()
    };
    loop {
        let page = api
            .list_iterations(with_caller(&caller, request.clone()))
            .await?
            .into_inner();
        for row in page.iterations {
            let (first, last, correct) = (row.first_step, row.last_step, row.correct_digits);
            let (lower, upper) = (row.approximation, row.upper_bound);
            let seconds = row
                .duration
                .and_then(duration)
                .unwrap_or_default()
                .as_secs_f64();
            csv += &format!("{first},{last},{seconds:.9},{correct},{lower},{upper}\r\n");
        }
        if page.next_page_token.is_empty() {
            break;
        }
        request.page_token = page.next_page_token;
    }
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (
            header::CONTENT_DISPOSITION,
            "attachment; filename=\"iterations.csv\"",
        ),
    ];
    Ok((headers, csv).into_response())
}
