//! The HTTP routes. They translate to and from the RPCs of `api`, and decide nothing.

mod coding;
mod conditional;
mod dashboard;
mod downloads;
mod events;
mod metrics;
mod openapi;
mod pi_delivery;
mod range;
mod reply;
mod request;
mod timings;

use std::sync::Arc;

use axum::extract::State;
use axum::handler::Handler;
use axum::routing::{MethodFilter, MethodRouter, on};
use axum::{Extension, Router};
use http::{Method, Uri};
use ludolph_engine::quote;
use ludolph_proto::v1::digit_service_server::DigitService;
use ludolph_proto::v1::evaluate_service_server::EvaluateService;
use ludolph_proto::v1::job_service_server::JobService;
use prometheus_client::registry::Registry;

use self::conditional::{CacheControl, Conditional};
use self::openapi::RouteKind;
pub use self::reply::ErrorReply;
use self::request::{Decoded, with_caller};
use crate::api::Api;
use crate::calls::Caller;
use crate::error::{Error, Reason};

/// One row of the table from which both the router and the OpenAPI description are made.
struct Route {
    method: Method,
    path: &'static str,
    kind: RouteKind,
    handler: MethodRouter<Api>,
}

fn route<T: 'static>(
    method: Method,
    path: &'static str,
    kind: RouteKind,
    handler: impl Handler<T, Api>,
) -> Route {
    let filter = MethodFilter::try_from(method.clone()).expect("a standard method");
    Route {
        method,
        path,
        kind,
        handler: on(filter, handler),
    }
}

/// The handler of a unary RPC.
macro_rules! unary {
    ($rpc:ident) => {
        |State(api): State<Api>, Extension(caller): Extension<Caller>, Decoded(request)| async move {
            reply::json(api.$rpc(with_caller(&caller, request)).await?)
        }
    };
}

/// The handler of a read of digits, whose reply has caching headers.
macro_rules! read {
    ($rpc:ident, $caching:ident) => {
        |State(api): State<Api>,
         Extension(caller): Extension<Caller>,
         Conditional(conditions, request)| async move {
            conditions.json(
                CacheControl::$caching,
                api.$rpc(with_caller(&caller, request)).await?,
            )
        }
    };
}

#[rustfmt::skip]
fn routes() -> Vec<Route> {
    use RouteKind::{Digits, DigitsText, Other, PiDelivery, ResultText, Rpc, RpcOrEvents};
    const GET: Method = Method::GET;
    const POST: Method = Method::POST;
    const DELETE: Method = Method::DELETE;
    vec![
        route(POST, "/v1/jobs", Rpc("SubmitJob"), unary!(submit_job)),
        route(GET, "/v1/jobs", RpcOrEvents("ListJobs", "WatchJobs"), events::jobs),
        route(GET, "/v1/jobs/{id}", Rpc("GetJob"), unary!(get_job)),
        route(DELETE, "/v1/jobs/{id}", Rpc("DeleteJob"), unary!(delete_job)),
        route(POST, "/v1/jobs/{id}/cancel", Rpc("CancelJob"), unary!(cancel_job)),
        route(GET, "/v1/jobs/{id}/events", RpcOrEvents("ListEvents", "WatchJob"), events::job),
        route(GET, "/v1/jobs/{id}/iterations", Rpc("ListIterations"), unary!(list_iterations)),
        route(GET, "/v1/jobs/{id}/iterations.csv", timings::ITERATIONS, timings::iterations),
        route(GET, "/v1/jobs/{id}/result.txt", ResultText, downloads::result),
        route(POST, "/v1/evaluate", Rpc("Evaluate"), unary!(evaluate)),
        route(GET, "/v1/algorithms", Rpc("ListAlgorithms"), unary!(list_algorithms)),
        route(GET, "/v1/queue", Rpc("GetQueue"), unary!(get_queue)),
        route(GET, "/v1/workers", Rpc("ListWorkers"), unary!(list_workers)),
        route(GET, "/v1/access", Rpc("GetAccess"), unary!(get_access)),
        route(GET, "/v1/values", Digits("ListValues"), read!(list_values, NoCache)),
        route(DELETE, "/v1/values", Rpc("DeleteValue"), unary!(delete_value)),
        route(GET, "/v1/digits", Digits("GetDigits"), read!(get_digits, NoCache)),
        route(POST, "/v1/digits/batch", Digits("BatchGetDigits"), read!(batch_get_digits, MaxAge)),
        route(GET, "/v1/digits/search", Digits("SearchDigits"), read!(search_digits, NoCache)),
        route(GET, "/v1/digits/counts", Digits("CountDigits"), read!(count_digits, MaxAge)),
        route(GET, "/v1/digits/sha256", Digits("HashDigits"), read!(hash_digits, MaxAge)),
        route(GET, "/v1/digits.txt", DigitsText, downloads::digits),
        route(GET, "/v1/pi", PiDelivery, pi_delivery::pi),
        route(GET, "/metrics", Other("GetMetrics", "text/plain", "Prometheus metrics."), metrics::scrape),
        route(GET, "/healthz", Other("GetHealth", "text/plain", "The process is alive."), async || "ok\n"),
        route(GET, "/readyz", Other("GetReadiness", "text/plain", "The database answers."), ready),
        route(GET, "/openapi.json", Other("GetOpenApi", "application/json", "This text."), openapi::serve),
    ]
}

pub fn router(api: Api, registry: Registry) -> Router {
    let add = |router: Router<Api>, route: Route| router.route(route.path, route.handler);
    routes()
        .into_iter()
        .fold(Router::new(), add)
        .layer(Extension(Arc::new(registry)))
        .with_state(api)
        .merge(dashboard::router())
        .method_not_allowed_fallback(async |method: Method, uri: Uri| {
            let (path, method) = (quote(uri.path()), quote(method.as_str()));
            let message = format!("{path} does not take {method}");
            ErrorReply(Error::new(Reason::MethodNotAllowed, message).into())
        })
        .fallback(async |uri: Uri| {
            let message = format!("nothing is served at {}", quote(uri.path()));
            ErrorReply(Error::new(Reason::UnknownRoute, message).into())
        })
}

async fn ready(State(api): State<Api>) -> Result<&'static str, ErrorReply> {
    // The cause is left out, because anyone may ask, and it may name the database.
    api.probe().ready().await.map_err(|_| {
        let message = "not ready: the database does not answer, or the server is shutting down";
        Error::new(Reason::NotReady, message)
    })?;
    Ok("ok\n")
}
