//! The flags that say which server or database a command talks to.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use headers::Authorization;
use headers::authorization::Bearer;
use tonic::transport::Endpoint;

use super::address::server_uri;
use super::tls::{self, LastTlsError};
use super::{Client, Transport};
use crate::app::{App, Role};
use crate::cli::database::{DatabaseFlag, variable};
use crate::cli::resources::Resources;
use crate::cli::signals::stop_signal;
use crate::cli::terminal::note;
use crate::cli::{UsageError, pem};
use crate::store::{Purpose, Store};
use crate::tasks::off_thread;
use crate::tls::Authorities;

#[derive(clap::Args)]
#[command(next_help_heading = "Where to run")]
pub struct Target {
    /// Talk to this server, rather than run the service in this process [env: LUDOLPH_SERVER]
    #[arg(long, value_name = "URL", conflicts_with = "db")]
    server: Option<String>,
    /// The server's access token. Beyond loopback it goes over TLS, unless the URL says http://
    #[arg(long, env = "LUDOLPH_TOKEN", allow_hyphen_values = true)]
    token: Option<String>,
    /// Trust these PEM certificates, rather than the system's
    #[arg(long, env = "LUDOLPH_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// A client certificate, for a server that requires one
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The client certificate's private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    #[command(flatten)]
    db: DatabaseFlag,
}

impl Target {
    /// Runs a command that computes nothing.
    pub async fn query<T>(
        &self,
        command: impl AsyncFnOnce(&Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.session(0, &Resources::default(), command).await
    }

    /// Runs a command that calls `Client::run_job`. Without a server, this process is the worker.
    pub async fn with_worker<T>(
        &self,
        resources: &Resources,
        command: impl AsyncFnOnce(&Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.session(1, resources, command).await
    }

    async fn session<T>(
        &self,
        workers: usize,
        resources: &Resources,
        command: impl AsyncFnOnce(&Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let from_environment = || variable("LUDOLPH_SERVER").filter(|_| self.db.db.is_none());
        if let Some(server) = self.server.clone().or_else(from_environment) {
            if *resources != Resources::default() {
                note!("warning: the server has its own --threads, --memory and --checkpoint-every");
            }
            return interruptibly(self.remote(&server)?, command).await;
        }
        ludolph_engine::validate_environment().map_err(anyhow::Error::msg)?;
        let (database, resources) = (self.db.resolve()?, *resources);
        // Each takes a millisecond or more, which a small job would notice.
        let (compute, store) = tokio::join!(
            off_thread(move || resources.for_command(workers)),
            Store::open(&database, Purpose::Command)
        );
        let (compute, store) = (compute?, store.map_err(crate::error::Error::from)?);
        let app = App::start(store, Role::Command, compute).await?;
        let outcome = interruptibly(Transport::Local(app.api.routes()), command).await;
        app.shutdown().await;
        outcome
    }

    fn remote(&self, server: &str) -> anyhow::Result<Transport> {
        let token = self.token.as_deref().map(str::trim);
        let token = token.filter(|token| !token.is_empty());
        let has_tls_files = self.tls_ca.is_some() || self.tls_cert.is_some();
        let uri = server_uri(server, has_tls_files, token.is_some())?;
        let url = uri.to_string().trim_end_matches('/').into();
        let prefix = uri.path().trim_end_matches('/').into();
        let (channel, cause) = if uri.scheme_str() == Some("https") {
            let authorities = match &self.tls_ca {
                Some(path) => pem::authorities(path)?,
                None => Authorities::none().with_system_roots(),
            };
            let own = self.tls_cert.as_ref().zip(self.tls_key.as_ref());
            let own = own.map(|(cert, key)| pem::identity(cert, key));
            tls::channel(uri, tune, authorities, own.transpose()?).context("cannot set up TLS")?
        } else if self.tls_cert.is_some()
            || self.tls_ca.as_ref().is_some_and(|ca| {
                Some(ca) != variable("LUDOLPH_TLS_CA").map(PathBuf::from).as_ref()
            })
        {
            bail!(UsageError(
                "--tls-ca and --tls-cert need an https:// server".into()
            ));
        } else {
            (tune(uri.into()).connect_lazy(), LastTlsError::default())
        };
        let authorization = token.map(bearer).transpose()?;
        Ok(Transport::Remote {
            channel,
            cause,
            url,
            prefix,
            authorization,
        })
    }
}

fn tune(endpoint: Endpoint) -> Endpoint {
    endpoint
        .connect_timeout(Duration::from_secs(10))
        .http2_keep_alive_interval(Duration::from_secs(10))
        // Several messages of digits can be on their way at once.
        .initial_stream_window_size(8 << 20)
        .initial_connection_window_size(8 << 20)
        .max_frame_size(1 << 20)
}

async fn interruptibly<T>(
    transport: Transport,
    command: impl AsyncFnOnce(&Client) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let client = Client::new(transport);
    // A server goes on with its job when the terminal is gone, but this process cannot.
    let stop = stop_signal(client.is_local())?;
    let outcome = tokio::select! {
        outcome = command(&client) => outcome,
        () = stop => Err(anyhow!("interrupted")),
    };
    client.cancel_own_job().await;
    outcome
}

fn bearer(token: &str) -> Result<Authorization<Bearer>, UsageError> {
    let header = Authorization::bearer(token)
        .ok()
        .filter(|_| token.is_ascii());
    header.ok_or(UsageError("a token is printable ASCII".into()))
}
