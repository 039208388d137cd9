//! The RPCs. Every way in, be it gRPC, HTTP or a local command, ends in these methods, which count
//! the call and hold streams to their limit.

mod digits;
mod evaluate;
mod health;
mod held;
mod jobs;
pub mod json;
mod metrics;
mod probe;
mod reflection;
mod slots;

use std::sync::Arc;

use axum::Extension;
use futures::StreamExt;
use futures::stream::BoxStream;
use ludolph_proto::v1::digit_service_server::DigitServiceServer;
use ludolph_proto::v1::evaluate_service_server::EvaluateServiceServer;
use ludolph_proto::v1::job_service_server::JobServiceServer;
use prometheus_client::registry::Registry;
use tonic::codec::CompressionEncoding;
use tonic::service::Routes;
use tonic::{Request, Response, Status};

use self::digits::OptIn;
pub use self::held::hold_until_sent;
use self::metrics::{Call, RpcMetrics};
pub use self::probe::Probe;
pub use self::reflection::add_reflection;
use self::slots::{ClientSlots, Open, Slots};
use crate::cache::Cache;
use crate::calls::{self, Caller, FairPermit, Right};
use crate::evaluator::Evaluator;
use crate::queue::Queue;

/// Of one message, also once it is unpacked.
pub const MAX_REQUEST_BYTES: usize = 1 << 20;

type Reply<T> = Result<Response<T>, Status>;
type Stream<T> = BoxStream<'static, Result<T, Status>>;

#[derive(Clone)]
pub struct Api(Arc<Shared>);

/// How many streams one client may have open.
pub struct StreamLimits {
    pub all: usize,
    pub of_digits: usize,
}

struct Shared {
    queue: Arc<Queue>,
    cache: Arc<Cache>,
    evaluator: Evaluator,
    probe: Probe,
    metrics: RpcMetrics,
    streams: Slots,
    digit_streams: Slots,
    client_streams: ClientSlots,
}

impl Api {
    pub fn new(
        queue: Arc<Queue>,
        cache: Arc<Cache>,
        evaluator: Evaluator,
        probe: Probe,
        limits: StreamLimits,
    ) -> Self {
        Self(Arc::new(Shared {
            queue,
            cache,
            evaluator,
            probe,
            metrics: RpcMetrics::default(),
            streams: Slots::new(limits.all, "streams and long polls"),
            digit_streams: Slots::new(limits.of_digits, "digit streams"),
            client_streams: ClientSlots::default(),
        }))
    }

    pub fn queue(&self) -> &Arc<Queue> {
        &self.0.queue
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.0.cache
    }

    pub fn probe(&self) -> &Probe {
        &self.0.probe
    }

    pub fn register_metrics(&self, registry: &mut Registry) {
        self.0.metrics.register(registry);
        self.0.client_streams.register(registry);
        self.queue().metrics.register(registry);
        self.cache().register_metrics(registry);
    }

    /// For a command without a server. Its user has the database itself, and so may do everything.
    pub fn routes(&self) -> Routes {
        let routes = self.gated_routes().into_axum_router();
        routes
            .layer(Extension(Caller::nameless(Right::Write)))
            .into()
    }

    /// The contract's services, for requests that carry a `Caller`.
    pub fn gated_routes(&self) -> Routes {
        use CompressionEncoding::{Gzip, Zstd};
        let jobs = JobServiceServer::new(self.clone()).max_decoding_message_size(MAX_REQUEST_BYTES);
        let digits =
            DigitServiceServer::new(self.clone()).max_decoding_message_size(MAX_REQUEST_BYTES);
        let evaluate =
            EvaluateServiceServer::new(self.clone()).max_decoding_message_size(MAX_REQUEST_BYTES);
        Routes::new(jobs.accept_compressed(Gzip).accept_compressed(Zstd))
            .add_service(OptIn::around(
                digits.accept_compressed(Gzip).accept_compressed(Zstd),
            ))
            .add_service(evaluate.accept_compressed(Gzip).accept_compressed(Zstd))
    }

    async fn unary<T, E: Into<Status>>(
        &self,
        rpc: &'static str,
        answer: impl Future<Output = Result<T, E>>,
    ) -> Reply<T> {
        reply(self.0.metrics.begin(rpc), answer).await
    }

    /// The slots and the count of the call live in the stream, so dropping it releases them.
    async fn streaming<T: Send + 'static>(
        &self,
        rpc: &'static str,
        caller: &Caller,
        further_limit: Option<&Slots>,
        start: impl Future<Output = crate::error::Result<calls::Stream<T>>>,
    ) -> Reply<Stream<T>> {
        let call = self.0.metrics.begin(rpc).by(caller);
        let opened = async {
            let slot = self.stream_slot(caller)?;
            let further_slot = further_limit.map(|it| it.take(caller)).transpose()?;
            Ok::<_, Status>(((slot, further_slot), start.await?))
        };
        let mut messages = match opened.await {
            Ok((slots, messages)) => {
                let holding = messages.inspect(move |_| {
                    let _held = &slots;
                });
                caller.stream_until_revoked(holding.boxed())
            }
            Err(status) => {
                call.end(Some(&status));
                return Err(status);
            }
        };
        Ok(Response::new(Box::pin(async_stream::stream! {
            let failure = loop {
                match messages.next().await {
                    Some(Ok(message)) => yield Ok(message),
                    Some(Err(error)) => break Some(Status::from(error)),
                    None => break None,
                }
            };
            drop(messages);
            call.end(failure.as_ref());
            if let Some(status) = failure {
                yield Err(status);
            }
        })))
    }

    fn stream_slot(
        &self,
        caller: &Caller,
    ) -> crate::error::Result<(Option<Open>, FairPermit, Open)> {
        Ok((
            self.0.client_streams.take(caller)?,
            self.0.streams.take(caller)?,
            self.0.metrics.open_stream(),
        ))
    }
}

async fn reply<T, E: Into<Status>>(
    call: Call,
    answer: impl Future<Output = Result<T, E>>,
) -> Reply<T> {
    let answer = answer.await.map(Response::new).map_err(Into::into);
    call.timed().end(answer.as_ref().err());
    answer
}

/// A request's message, with its caller. There is no default, so a route that loses the caller fails.
fn open<T>(request: Request<T>) -> (Caller, T) {
    let (_, mut extensions, message) = request.into_parts();
    let caller = extensions.remove();
    (caller.expect("every way in names the caller"), message)
}
