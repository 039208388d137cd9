//! The connection to the collector, over gRPC or HTTP. It says in the log why exports fail.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use bytes::Bytes;
use http::{Request, Response, Uri};
use opentelemetry_http::hyper::HyperClient;
use opentelemetry_http::{HttpClient, HttpError};
use opentelemetry_otlp::{self as otlp, WithExportConfig, WithHttpConfig, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{SpanData, SpanExporter};
use parking_lot::Mutex;
use tonic::transport::{Channel, Endpoint};
use tower::{BoxError, ServiceExt, service_fn};

use super::settings;
use crate::tls::{self, Authorities, HttpsConnector, Identity, TlsPeer};

const COLLECTOR: TlsPeer = TlsPeer {
    name: "the collector",
    authorities: "OTEL_EXPORTER_OTLP_CERTIFICATE",
    identity: "OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY",
    plain: "use http:// in its endpoint",
};

/// Why the last HTTP request got no reply. The exporter passes on only "network error".
type NetworkError = Arc<Mutex<Option<String>>>;

/// Logs when exports begin to fail, when the cause changes, and when they work again.
#[derive(Debug)]
pub struct Collector {
    exporter: otlp::SpanExporter,
    network_error: NetworkError,
    logged_cause: Mutex<Option<String>>,
}

impl Collector {
    pub fn from_environment() -> anyhow::Result<Self> {
        let (timeout, network_error) = (settings::timeout(), NetworkError::default());
        let builder = otlp::SpanExporter::builder();
        let protocol = settings::otlp("PROTOCOL").unwrap_or_default();
        let exporter = if protocol.eq_ignore_ascii_case("grpc") {
            let builder = builder.with_tonic().with_channel(channel(timeout)?);
            builder.with_timeout(timeout).build()?
        } else {
            let client = RecordingHttpClient {
                client: HyperClient::new(connector(&[])?, timeout, None),
                timeout,
                error: network_error.clone(),
            };
            let builder = builder.with_http().with_http_client(client);
            builder.with_timeout(timeout).build()?
        };
        Ok(Self {
            exporter,
            network_error,
            logged_cause: Mutex::default(),
        })
    }
}

impl SpanExporter for Collector {
    /// Never fails, because the SDK would then log every lost batch a second time.
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let failure = self.exporter.export(batch).await.err();
        let network_error = self.network_error.lock().take();
        let cause = failure.map(|error| network_error.unwrap_or_else(|| error.to_string()));
        let mut logged = self.logged_cause.lock();
        match &cause {
            _ if cause == *logged => {}
            Some(cause) => tracing::warn!("the collector takes no traces: {cause}"),
            None => tracing::info!("the collector takes traces again"),
        }
        *logged = cause;
        Ok(())
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.exporter.set_resource(resource);
    }
}

fn connector(alpn: &[&str]) -> anyhow::Result<HttpsConnector> {
    let is_plain = settings::otlp("ENDPOINT").is_none_or(|url| url.starts_with("http://"));
    let authorities = match settings::otlp_file("CERTIFICATE")? {
        Some(pem) => Authorities::from_pem(&pem)?,
        None if is_plain => Authorities::none(),
        None => Authorities::none().with_system_roots(),
    };
    let own = settings::otlp_file("CLIENT_CERTIFICATE")?.zip(settings::otlp_file("CLIENT_KEY")?);
    let own = own.map(|(chain, key)| Identity::from_pem(&chain, &key));
    tls::https_connector(alpn, authorities, own.transpose()?)
}

fn channel(timeout: Duration) -> anyhow::Result<Channel> {
    let url = match settings::otlp("ENDPOINT") {
        None => "http://localhost:4317".into(),
        Some(url) if url.contains("://") => url,
        Some(bare) if settings::is_true(settings::otlp("INSECURE")) => format!("http://{bare}"),
        Some(bare) => format!("https://{bare}"),
    };
    let uri: Uri = url.parse().context("the collector's endpoint is no URL")?;
    // tonic would add TLS of its own to an https:// address, so only the connector gets the real one.
    let endpoint = Endpoint::from_static("http://unused").origin(uri.clone());
    let connector = connector(&["h2"])?;
    let connect = service_fn(move |_: Uri| connector.clone().oneshot(uri.clone()));
    let connect = connect.map_err(|error: BoxError| BoxError::from(explain(&*error)));
    let endpoint = endpoint.connect_timeout(timeout).timeout(timeout);
    Ok(endpoint.connect_with_connector_lazy(connect))
}

#[derive(Debug)]
struct RecordingHttpClient {
    client: HyperClient<HttpsConnector>,
    timeout: Duration,
    error: NetworkError,
}

#[tonic::async_trait]
impl HttpClient for RecordingHttpClient {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let reply = self.client.send_bytes(request).await;
        let describe = |error: &HttpError| match error.is::<tokio::time::error::Elapsed>() {
            true => format!("it did not answer within {:?}", self.timeout),
            false => explain(&**error),
        };
        *self.error.lock() = reply.as_ref().err().map(describe);
        reply
    }
}

/// Explains an error of TLS, or else returns the error's deepest cause.
fn explain(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    let deepest = || causes.last().unwrap_or(error).to_string();
    COLLECTOR.explain(error).unwrap_or_else(deepest)
}
