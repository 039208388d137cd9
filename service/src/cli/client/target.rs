//! The flags that say which server or database a command talks to.

use std::path::PathBuf;

use anyhow::ensure;
use headers::Authorization;

use super::Client;
use super::address::server_uri;
use super::tls::TlsConnector;
use super::transport::{self, Transport};
use crate::app::{App, Role};
use crate::cli::database::{DatabaseFlag, variable};
use crate::cli::resources::Resources;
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

    /// The client of the server that the flags or the environment name, if they name one.
    pub fn of_server(&self, resources: &Resources) -> anyhow::Result<Option<Client>> {
        let from_environment = || variable("LUDOLPH_SERVER").filter(|_| self.db.db.is_none());
        let Some(server) = self.server.clone().or_else(from_environment) else {
            return Ok(None);
        };
        if *resources != Resources::default() {
            note!(
                "warning: the server has its own --threads, --memory, --swap and --checkpoint-every"
            );
        }
        Ok(Some(Client::new(self.remote(&server)?, false)))
    }

    async fn session<T>(
        &self,
        workers: usize,
        resources: &Resources,
        command: impl AsyncFnOnce(&Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        if let Some(client) = self.of_server(resources)? {
            return client.run(command).await;
        }
        ludolph_engine::validate_environment().map_err(anyhow::Error::msg)?;
        let (database, resources) = (self.db.resolve()?, resources.clone());
        // These run together, because each takes a millisecond or more, which a small job would notice.
        let (compute, store) = tokio::join!(
            off_thread(move || resources.for_command(workers)),
            Store::open(&database, Purpose::Command)
        );
        let (compute, store) = (compute?, store.map_err(crate::error::Error::from)?);
        let app = App::start(store, Role::Command, compute).await?;
        let mut client = Client::new(transport::local(app.api.routes()), true);
        client.preview = app.preview.clone();
        let outcome = client.run(command).await;
        app.shutdown().await;
        outcome
    }

    fn remote(&self, server: &str) -> anyhow::Result<Transport> {
        let token = self.token.as_deref().map(str::trim);
        let token = token.filter(|token| !token.is_empty());
        let has_tls_files = self.tls_ca.is_some() || self.tls_cert.is_some();
        let uri = server_uri(server, has_tls_files, token.is_some())?;
        let tls = (uri.scheme_str() == Some("https")).then(|| self.tls());
        // LUDOLPH_TLS_CA may be meant for other servers, so only a flag is a mistake here.
        let has_ca_flag =
            self.tls_ca.is_some() && self.tls_ca != variable("LUDOLPH_TLS_CA").map(Into::into);
        ensure!(
            tls.is_some() || !(has_ca_flag || self.tls_cert.is_some()),
            UsageError("--tls-ca and --tls-cert need an https:// server".into())
        );
        let bearer = |token: &str| match Authorization::bearer(token) {
            Ok(header) if token.is_ascii() => Ok(header),
            _ => Err(UsageError("a token is printable ASCII".into())),
        };
        let (tls, token) = (tls.transpose()?, token.map(bearer).transpose()?);
        Ok(transport::remote(uri, tls, token))
    }

    fn tls(&self) -> anyhow::Result<TlsConnector> {
        let authorities = match &self.tls_ca {
            Some(path) => pem::authorities(path)?,
            None => Authorities::none().with_system_roots(),
        };
        let own = self.tls_cert.as_ref().zip(self.tls_key.as_ref());
        let own = own.map(|(cert, key)| pem::identity(cert, key));
        TlsConnector::new(authorities, own.transpose()?)
    }
}
