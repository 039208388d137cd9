//! A `postgres://` URL, read as libpq reads it, with the `PG*` variables as its defaults.

mod parameters;
mod security;

use std::fmt;
use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use strum::{IntoStaticStr, VariantArray};

use self::parameters::{Parameters, is_parameter, malformed, refusal};
use self::security::Security;
pub use self::security::SslMode;
use crate::store::error::Result;

const PORT: u16 = 5432;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// Where builds of PostgreSQL put their socket by default.
pub const SOCKET_FOLDERS: [&str; 3] = ["/var/run/postgresql", "/run/postgresql", "/tmp"];

/// Which kind of server to use.
#[derive(Clone, Copy, PartialEq, Eq, VariantArray, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum SessionAttrs {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
    PreferStandby,
}

#[derive(Clone)]
pub struct Host {
    /// A name, an address, or the folder of a Unix socket.
    pub name: String,
    /// Where to connect, in place of looking up the name.
    pub address: Option<IpAddr>,
    pub port: u16,
}

/// A parsed URL. Its `Display` leaves out the password.
#[derive(Clone)]
pub struct Url {
    pub hosts: Vec<Host>,
    pub user: String,
    pub database: String,
    pub security: Security,
    pub session_attrs: SessionAttrs,
    pub connect_timeout: Duration,
    pub parameters: Parameters,
}

impl Url {
    /// Reads what follows `postgres:`. No refusal repeats the text, which may hold a password.
    pub fn parse(text: &str) -> Result<Self> {
        let parameters = Parameters::parse(text)?;
        let user = match parameters.get("user") {
            Some(user) => user,
            None => whoami::username().unwrap_or_else(|_| "unknown".into()),
        };
        let connect_timeout = match parameters.get("connect_timeout").map(|text| text.parse()) {
            None | Some(Ok(0)) => CONNECT_TIMEOUT,
            Some(Ok::<u16, _>(seconds)) => Duration::from_secs(seconds.into()),
            Some(Err(_)) => return Err(refusal("connect_timeout is not a number of seconds")),
        };
        let session_attrs = parameters.variant("target_session_attrs")?;
        Ok(Self {
            hosts: hosts(&parameters)?,
            database: parameters.get("dbname").unwrap_or_else(|| user.clone()),
            user,
            security: Security::new(&parameters)?,
            session_attrs: session_attrs.unwrap_or(SessionAttrs::Any),
            connect_timeout,
            parameters,
        })
    }

    /// Whether a text that is not a URL was meant for a server all the same: libpq's
    /// `host=db dbname=pi`, or a URL without its scheme, such as `me:secret@db/pi` or `db:5432`.
    pub fn is_meant_by(text: &str) -> bool {
        let text = text.trim().to_lowercase();
        if text.contains("://") || text.contains("password=") {
            return true;
        }
        let text = text.strip_prefix("//").unwrap_or(&text);
        if ["/", "./", "../"]
            .iter()
            .any(|start| text.starts_with(start))
        {
            return false;
        }
        let (first, rest) = text.split_once('/').unwrap_or((text, ""));
        let is_key = |key: &str| is_parameter(key) || ["server", "database"].contains(&key);
        let is_port = |port: &str| port.parse::<u16>().is_ok();
        text.split_once(':')
            .is_some_and(|(_, password)| password.contains('@'))
            || (first.contains('@') && !rest.is_empty())
            || first
                .split_once('=')
                .is_some_and(|(key, _)| is_key(key.trim()))
            || first
                .rsplit_once(':')
                .is_some_and(|(_, port)| is_port(port))
    }
}

fn hosts(parameters: &Parameters) -> Result<Vec<Host>> {
    let lists = ["host", "hostaddr", "port"].map(|name| parameters.get(name).unwrap_or_default());
    let [names, addresses, ports] = [0, 1, 2].map(|n| lists[n].split(',').collect::<Vec<_>>());
    let count = names.len().max(addresses.len());
    let fits = |list: &[&str]| list.len() == count || list == [""];
    if !fits(&names) || !fits(&addresses) || ![1, count].contains(&ports.len()) {
        return Err(refusal(
            "the database URL's lists of hosts, addresses and ports differ in length",
        ));
    }
    let host = |index: usize| {
        let [name, address, port] = [&names, &addresses, &ports]
            .map(|list| Some(list[index % list.len()]).filter(|item| !item.is_empty()));
        let port = port.map_or(Ok(PORT), str::parse).ok()?;
        Some(Host {
            name: name.or(address).map_or_else(|| local(port), str::to_owned),
            address: address.map(str::parse).transpose().ok()?,
            port,
        })
    };
    let hosts = (0..count).map(host).collect::<Option<_>>();
    hosts.ok_or_else(malformed)
}

/// Returns the socket folder of a server on this machine, or else `localhost`.
fn local(port: u16) -> String {
    let has_socket = |folder: &&str| Path::new(&format!("{folder}/.s.PGSQL.{port}")).exists();
    let folder = SOCKET_FOLDERS.into_iter().find(has_socket);
    folder.unwrap_or("localhost").into()
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            name if name.contains(':') => write!(f, "[{name}]:{}", self.port),
            name => write!(f, "{name}:{}", self.port),
        }
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts: Vec<_> = self.hosts.iter().map(Host::to_string).collect();
        let (user, hosts, database) = (&self.user, hosts.join(","), &self.database);
        write!(f, "postgres://{user}@{hosts}/{database}")
    }
}
