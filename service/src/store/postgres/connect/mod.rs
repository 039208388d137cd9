//! Finds the server: every host of the URL and every address of a host is tried, until one suits.

mod handshake;
mod tls;

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tokio_postgres::Config;
use tokio_util::task::TaskTracker;

use super::password;
use super::session::{ServerInfo, Session};
use super::url::{Host, SessionAttrs, Url};
use crate::store::error::{Error, Result};

pub struct Connector {
    url: Arc<Url>,
    /// The index of the host that was used last. It is tried first, so that a dead host before it costs no time.
    first: AtomicUsize,
    /// The tasks that drive the open connections, one for each.
    pub tasks: TaskTracker,
}

impl Connector {
    pub fn new(url: &Url) -> Result<Self> {
        Ok(Self {
            url: Arc::new(url.clone()),
            first: AtomicUsize::new(0),
            tasks: TaskTracker::new(),
        })
    }

    /// Names are looked up anew each time, because a failover moves them.
    pub async fn connect(&self) -> Result<Session> {
        let (hosts, first) = (&self.url.hosts, self.first.load(Ordering::Relaxed));
        let (mut fallback, mut failures) = (None, Vec::new());
        for index in (first..hosts.len()).chain(0..first) {
            let host = &hosts[index];
            let addresses = self.with_timeout(addresses(host)).await;
            let addresses = addresses.map_err(|error| failures.push((host, error)));
            for address in addresses.unwrap_or_default() {
                match self.with_timeout(self.open(host, address)).await {
                    Ok(session) if suits(self.url.session_attrs, &session.info) => {
                        self.first.store(index, Ordering::Relaxed);
                        return Ok(session);
                    }
                    Ok(session)
                        if matches!(
                            self.url.session_attrs,
                            SessionAttrs::Any | SessionAttrs::PreferStandby
                        ) =>
                    {
                        fallback.get_or_insert(session);
                    }
                    Ok(session) => failures.push((host, unsuited(&session.info))),
                    Err(error) => failures.push((host, error)),
                }
            }
        }
        fallback.ok_or_else(|| summary(failures))
    }

    async fn open(&self, host: &Host, address: Option<IpAddr>) -> Result<Session> {
        let mode = self.url.security.mode_at(address);
        let (url, owned) = (self.url.clone(), host.clone());
        let files = spawn_blocking(move || (password::find(&url, &owned), tls::load(&url, mode)));
        let (password, tls) = files.await.map_err(|_| Error::closed())?;
        let tls = tls.map_err(|error| Error::Unsuitable(format!("{error:#}")))?;
        let config = self.config(host, address, password);
        let (client, connection) = handshake::log_in(config, mode, tls).await?;
        Session::open(client, connection, &self.tasks).await
    }

    fn config(&self, host: &Host, address: Option<IpAddr>, password: Option<Vec<u8>>) -> Config {
        let (url, mut config) = (&self.url, Config::new());
        let name = url.parameters.get("application_name");
        config
            .host(&host.name)
            .port(host.port)
            .user(&url.user)
            .dbname(&url.database)
            .application_name(name.as_deref().unwrap_or("ludolph"))
            .channel_binding(url.security.channel_binding)
            .keepalives_idle(Duration::from_secs(30));
        if let Some(address) = address {
            config.hostaddr(address);
        }
        if let Some(password) = password {
            config.password(password);
        }
        if let Some(options) = url.parameters.get("options") {
            config.options(options);
        }
        config
    }

    async fn with_timeout<T>(&self, step: impl Future<Output = Result<T>>) -> Result<T> {
        let limit = self.url.connect_timeout;
        let outcome = timeout(limit, step).await;
        outcome.map_err(|_| Error::no_answer(limit))?
    }
}

/// Resolves a host. A Unix socket gives one `None`, since it has no address.
async fn addresses(host: &Host) -> Result<Vec<Option<IpAddr>>> {
    if host.address.is_some() || host.name.starts_with('/') {
        return Ok(vec![host.address]);
    }
    let found = tokio::net::lookup_host((host.name.as_str(), host.port)).await?;
    Ok(found.map(|address| Some(address.ip())).collect())
}

/// `any` accepts only a writable server here. `connect` falls back to a read-only one if it finds none.
fn suits(session_attrs: SessionAttrs, server: &ServerInfo) -> bool {
    match session_attrs {
        SessionAttrs::Any | SessionAttrs::ReadWrite => !server.read_only,
        SessionAttrs::ReadOnly => server.read_only,
        SessionAttrs::Primary => !server.standby,
        SessionAttrs::Standby | SessionAttrs::PreferStandby => server.standby,
    }
}

fn unsuited(server: &ServerInfo) -> Error {
    let role = if server.standby { "standby" } else { "primary" };
    let access = if server.read_only { "only" } else { "write" };
    Error::Unavailable(format!(
        "it is a read-{access} {role}, which target_session_attrs rules out"
    ))
}

/// Combines the hosts' failures. A refusal, such as a wrong password, is reported alone, since it says the most.
fn summary(failures: Vec<(&Host, Error)>) -> Error {
    let mut causes = Vec::new();
    for (host, error) in &failures {
        match error {
            Error::Unavailable(cause) if failures.len() > 1 => {
                causes.push(format!("{host}: {cause}"));
            }
            error => return error.clone(),
        }
    }
    Error::Unavailable(causes.join("; "))
}
