//! `ludolph serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use bytesize::ByteSize;
use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use tokio::sync::watch;

use crate::app::{App, Role, ServerSettings};
use crate::cli::cache_flags::CacheFlags;
use crate::cli::database::DatabaseFlag;
use crate::cli::logs::Logs;
use crate::cli::resources::Resources;
use crate::cli::signals::stop_signal;
use crate::cli::terminal::say;
use crate::cli::{UsageError, count, pem};
use crate::server::{
    self, Access, ConnectionLimits, FileWatcher, Listener, OriginPolicy, RunningServer,
    ServerConfig, Tokens,
};
use crate::store::{Purpose, Store};
use crate::traces;

#[derive(clap::Args)]
pub struct Args {
    /// Where to listen; port 0 picks a free one
    #[arg(long, env = "LUDOLPH_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:50051", value_parser = parse_address)]
    listen: SocketAddr,
    #[command(flatten)]
    db: DatabaseFlag,
    /// Jobs that run at once; 0 accepts jobs and runs none
    #[arg(long, env = "LUDOLPH_WORKERS", value_name = "N", default_value_t = 2, value_parser = RangedU64ValueParser::<usize>::new().range(0..=1024))]
    workers: usize,
    #[command(flatten)]
    resources: Resources,
    /// Delete finished jobs after this long, such as 30d [default: keep them]
    #[arg(long, env = "LUDOLPH_KEEP_JOBS", value_name = "AGE", value_parser = humantime::parse_duration)]
    keep_jobs: Option<Duration>,
    /// Jobs that may wait in the queue
    #[arg(long, env = "LUDOLPH_MAX_QUEUED", value_name = "N", default_value = "10,000", value_parser = count::parse)]
    max_queued: u64,
    /// Streams and long polls that may be open at once
    #[arg(long, env = "LUDOLPH_MAX_STREAMS", value_name = "N", default_value = "4,096", value_parser = parse_limit)]
    max_streams: usize,
    /// Connections that may be open at once
    #[arg(long, env = "LUDOLPH_MAX_CONNECTIONS", value_name = "N", default_value = "4,096", value_parser = parse_limit)]
    max_connections: usize,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    access: AccessFlags,
    #[command(flatten)]
    pub logs: Logs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Access")]
struct AccessFlags {
    /// Require a token from this file of `ROLE TOKEN [name=NAME]` lines; the roles are read, write and admin
    #[arg(long, env = "LUDOLPH_TOKENS", value_name = "FILE")]
    tokens: Option<PathBuf>,
    /// With --tokens, let anyone read digits
    #[arg(long, env = "LUDOLPH_PUBLIC_READ", value_parser = BoolishValueParser::new())]
    public_read: bool,
    /// Serve TLS with this PEM certificate chain
    #[arg(
        long,
        env = "LUDOLPH_TLS_CERT",
        value_name = "FILE",
        requires = "tls_key"
    )]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key
    #[arg(
        long,
        env = "LUDOLPH_TLS_KEY",
        value_name = "FILE",
        requires = "tls_cert"
    )]
    tls_key: Option<PathBuf>,
    /// Require a client certificate from one of these authorities
    #[arg(
        long,
        env = "LUDOLPH_TLS_CLIENT_CA",
        value_name = "FILE",
        requires = "tls_cert"
    )]
    tls_client_ca: Option<PathBuf>,
    /// Listen beyond loopback with neither tokens nor client certificates
    #[arg(long, env = "LUDOLPH_INSECURE", value_parser = BoolishValueParser::new())]
    insecure: bool,
    /// Let pages from this origin use the service; repeat it, or separate with commas
    #[arg(long, env = "LUDOLPH_ALLOW_ORIGIN", value_name = "ORIGIN", value_delimiter = ',', value_parser = server::parse_origin)]
    allow_origin: Vec<String>,
    /// Answer to this host name on loopback without tokens; repeat it, or separate with commas
    #[arg(long, env = "LUDOLPH_ALLOW_HOST", value_name = "NAME", value_delimiter = ',', value_parser = server::parse_host)]
    allow_host: Vec<String>,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let stop = stop_signal(false)?;
        let files = FileWatcher::new()?;
        ludolph_engine::validate_environment().map_err(anyhow::Error::msg)?;
        let flags = self.access;
        let loopback = self.listen.ip().to_canonical().is_loopback();
        flags.check(self.listen, loopback)?;
        let tls = flags.tls_cert.as_ref().zip(flags.tls_key.as_ref());
        let clients = flags.tls_client_ca.as_deref();
        let tls = tls.map(|(cert, key)| pem::follow(&files, cert, key, clients));
        let tls = tls.transpose()?;
        let tokens = flags.tokens.map(|path| follow_tokens(&files, path));
        let tokens = tokens.transpose()?;
        let origins = OriginPolicy {
            origins: flags.allow_origin,
            hosts: (loopback && tokens.is_none()).then_some(flags.allow_host),
            tls: tls.is_some(),
        };
        let access = Access {
            tokens,
            public_read: flags.public_read,
            requires_certificate: clients.is_some(),
        };
        let database = self.db.resolve()?;
        let compute = self.resources.for_server(self.workers)?;
        let authenticates = access.tokens.is_some() || access.requires_certificate;
        let role = Role::Server(ServerSettings {
            max_queued: self.max_queued,
            max_streams: self.max_streams,
            keep_jobs: self.keep_jobs,
            eviction: self.cache.policy(),
            authenticates,
        });
        let limits = ConnectionLimits {
            connections: self.max_connections,
            streams: self.max_streams,
        };
        let listener = Listener::bind(self.listen, tls, limits)
            .with_context(|| format!("cannot listen on {}", self.listen))?;
        let addr = listener.local_addr()?;
        let traces = traces::start();

        tracing::info!(
            version = env!("BUILD_VERSION"),
            %addr,
            dashboard = %dashboard(addr, origins.tls),
            tls = origins.tls,
            tokens = access.tokens.is_some(),
            client_certificates = access.requires_certificate,
            traces,
            %database,
            workers = compute.workers,
            threads = compute.threads,
            memory = %ByteSize(compute.memory.jobs),
            kernel = ludolph_engine::kernel_name(),
            "starting"
        );
        let mut stop = std::pin::pin!(stop);
        let start = async {
            let store = Store::open(&database, Purpose::Server).await?;
            let app = App::start(store, role, compute).await?;
            let peers = app.join_peers(authenticates).await?;
            anyhow::Ok((app, peers))
        };
        let (app, peers) = tokio::select! {
            started = start => started?,
            () = &mut stop => return Ok(()),
        };
        // The server must run even if its stdout is closed.
        let _ = say!("listening on {addr}");
        let config = ServerConfig {
            listener,
            access,
            origins,
            files,
        };
        let server = RunningServer::start(config, app.api.clone(), peers)?;
        stop.await;
        tracing::info!("shutting down");
        server.stop_accepting();
        app.shutdown().await;
        server.drain().await;
        traces::finish().await;
        Ok(())
    }
}

fn follow_tokens(files: &FileWatcher, path: PathBuf) -> anyhow::Result<watch::Receiver<Tokens>> {
    let context = format!("cannot use the tokens file {}", path.display());
    let parse =
        move |[file]: &[Vec<u8>; 1]| Tokens::parse(file, count::parse).context(context.clone());
    files.follow("tokens", [&path], parse, Some(Tokens::retain_listed))
}

/// Returns the dashboard's URL, with `localhost` for 0.0.0.0, which a browser cannot open.
fn dashboard(addr: SocketAddr, tls: bool) -> String {
    let scheme = if tls { "https" } else { "http" };
    if addr.ip().is_unspecified() {
        format!("{scheme}://localhost:{}/", addr.port())
    } else {
        format!("{scheme}://{addr}/")
    }
}

impl AccessFlags {
    fn check(&self, listen: SocketAddr, loopback: bool) -> anyhow::Result<()> {
        if self.public_read && self.tokens.is_none() {
            bail!(UsageError(
                "--public-read needs --tokens: without them everything is open".into()
            ));
        }
        if loopback {
            return Ok(());
        }
        if self.tokens.is_none() && self.tls_client_ca.is_none() {
            if !self.insecure {
                bail!(UsageError(format!(
                    "{listen} is not a loopback address, so it needs --tokens or --tls-client-ca, or else --insecure"
                )));
            }
            tracing::warn!("anyone who can reach {listen} can run jobs and delete digits");
        } else if self.tls_cert.is_none() {
            tracing::warn!(
                "without --tls-cert or a TLS proxy, tokens cross the network in the clear"
            );
        }
        Ok(())
    }
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let hint = "expected a host and a port, such as 127.0.0.1:50051 or [::]:50051";
    let mut found = text
        .trim()
        .to_socket_addrs()
        .map_err(|error| format!("{error}; {hint}"))?;
    found.next().ok_or_else(|| hint.into())
}

fn parse_limit(text: &str) -> Result<usize, String> {
    match count::parse(text)? {
        limit @ 1..=1_000_000 => Ok(limit as usize),
        _ => Err("expected from 1 to 1,000,000".into()),
    }
}
