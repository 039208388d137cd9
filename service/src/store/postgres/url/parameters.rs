//! libpq's connection parameters, from a URL or else from the `PG*` variables.
//!
//! No refusal repeats a value, since any may be a misplaced password.

use std::collections::HashMap;
use std::env;

use percent_encoding::percent_decode_str;
use strum::VariantArray;

use crate::store::error::{Error, Result};

/// The parameters that we honour, with their variables.
const SUPPORTED: [(&str, &str); 20] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("application_name", "PGAPPNAME"),
    ("options", "PGOPTIONS"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslsni", "PGSSLSNI"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
];

/// The security parameters that we do not support. Each row has the name, the variable, the values that
/// match what we do anyway, and the advice for any other value.
#[rustfmt::skip]
const UNSUPPORTED: [(&str, &str, &[&str], &str); 11] = [
    ("service", "PGSERVICE", &[], "put the service's settings in the URL"),
    ("require_auth", "PGREQUIREAUTH", &[], "channel_binding=require allows only SCRAM, over TLS"),
    ("requirepeer", "PGREQUIREPEER", &[], "keep the socket in a folder that only the server can write"),
    ("requiressl", "PGREQUIRESSL", &["0"], "use sslmode"),
    ("sslcrl", "PGSSLCRL", &[], "revocation lists are not read"),
    ("sslcrldir", "PGSSLCRLDIR", &[], "revocation lists are not read"),
    ("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"], "use sslnegotiation=postgres"),
    ("sslcompression", "PGSSLCOMPRESSION", &["0"], "TLS is never compressed"),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"], "there is no GSSAPI, so use TLS"),
    ("gssdelegation", "PGGSSDELEGATION", &["0"], "there is no GSSAPI"),
    ("min_protocol_version", "PGMINPROTOCOLVERSION", &["3.0"], "only protocol 3.0 is spoken"),
];

/// The rest of libpq 18's parameters. A URL that has one is refused. Their variables are ignored,
/// since none makes a connection of ours safer.
const OTHERS: &str = "client_encoding fallback_application_name gsslib keepalives keepalives_count \
    keepalives_idle keepalives_interval krbsrvname load_balance_hosts max_protocol_version \
    oauth_client_id oauth_client_secret oauth_issuer oauth_scope replication scram_client_key \
    scram_server_key ssl sslkeylogfile sslpassword tcp_user_timeout";

/// The parameters that the URL itself states.
#[derive(Clone)]
pub struct Parameters(HashMap<&'static str, String>);

impl Parameters {
    /// Reads what follows `postgres:`.
    pub fn parse(text: &str) -> Result<Self> {
        let rest = text.strip_prefix("//").ok_or_else(malformed)?;
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = address.split_once('/').unwrap_or((address, ""));
        // A bare `/` or `#` in a password is refused, because part of the password would be read as a
        // name, which messages show.
        if rest.contains('#') || database.contains('@') {
            return Err(malformed());
        }
        let (login, servers) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) = servers.split(',').map(host_and_port).unzip();
        let mut stated = HashMap::new();
        for (name, value) in [
            ("user", user),
            ("password", password),
            ("host", &hosts.join(",")),
            ("port", &ports.join(",")),
            ("dbname", database.trim_start_matches('/')),
        ] {
            if !value.is_empty() {
                stated.insert(name, decode(value)?);
            }
        }

        // Several `options` are joined, whereas any other parameter's last value wins.
        let mut options = env::var("PGOPTIONS").unwrap_or_default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').ok_or_else(malformed)?;
            let (name, value) = (decode(name)?, decode(value)?);
            let setting = name.strip_prefix("options[");
            if let Some(setting) = setting.and_then(|name| name.strip_suffix(']')) {
                let setting = format!("{setting}={value}").replace('\\', r"\\");
                options += &format!(" -c {}", setting.replace(' ', r"\ "));
            } else if name == "options" {
                options += &format!(" {value}");
            } else {
                let (name, _) = look_up(&name).ok_or_else(|| unknown(&name))?;
                stated.insert(name, value);
            }
        }
        stated.insert("options", options.trim_start().into());
        let parameters = Self(stated);
        parameters.check()?;
        Ok(parameters)
    }

    fn check(&self) -> Result<()> {
        for (name, _, harmless, advice) in UNSUPPORTED {
            if self.get(name).is_some_and(|it| !harmless.contains(&&*it)) {
                let source = self.source(name);
                return Err(refusal(format!(
                    "{source} is set, and is not supported: {advice}"
                )));
            }
        }
        // These must hold no secret, because messages show them, and the server may repeat the options.
        for name in ["host", "user", "dbname", "options"] {
            let value = self.get(name).unwrap_or_default().to_lowercase();
            if value.contains("password=") || value.contains("://") {
                return Err(refusal(format!(
                    "the database's {} holds a URL or a password: the form is {FORM}",
                    self.source(name)
                )));
            }
        }
        Ok(())
    }

    /// A parameter, unless it is unset or empty. An empty one in the URL overrides its variable too.
    pub fn get(&self, name: &str) -> Option<String> {
        let value = match self.0.get(name) {
            Some(value) => value.clone(),
            // A value that is not UTF-8 must fail where it is used, and not pass for unset.
            None => env::var_os(self.source(name))?.to_string_lossy().into(),
        };
        Some(value).filter(|value| !value.is_empty())
    }

    /// The parameter's name if the URL states it, and otherwise its variable's.
    pub fn source(&self, name: &str) -> &'static str {
        let (name, variable) = look_up(name).expect("the name of a parameter");
        if self.0.contains_key(name) {
            name
        } else {
            variable
        }
    }

    /// Reads a parameter that names a variant of `T`, if it is set.
    pub fn variant<T: VariantArray + Copy + Into<&'static str>>(
        &self,
        name: &str,
    ) -> Result<Option<T>> {
        let choices: Vec<_> = T::VARIANTS.iter().map(|&it| (it.into(), it)).collect();
        self.choice(name, &choices)
    }

    /// The meaning of a parameter that takes one of a few words, if it is set.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(text) = self.0.get(name).cloned().or_else(|| self.get(name)) else {
            return Ok(None);
        };
        let mut known = choices.iter();
        if let Some((_, choice)) = known.find(|(word, _)| text.eq_ignore_ascii_case(word)) {
            return Ok(Some(*choice));
        }
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        let (source, words) = (self.source(name), words.join(", "));
        Err(refusal(format!("{source} is not one of {words}")))
    }
}

/// Whether libpq has a parameter of this name.
pub fn is_parameter(name: &str) -> bool {
    look_up(name).is_some() || OTHERS.split(' ').any(|other| other == name)
}

/// The name and the variable of a parameter that is honoured or checked.
fn look_up(name: &str) -> Option<(&'static str, &'static str)> {
    let unsupported = UNSUPPORTED.map(|(name, variable, ..)| (name, variable));
    let mut all = SUPPORTED.into_iter().chain(unsupported);
    all.find(|(known, _)| *known == name)
}

/// Unlike in a web form, `+` stands for itself.
fn decode(text: &str) -> Result<String> {
    let decoded = percent_decode_str(text).decode_utf8();
    Ok(decoded.map_err(|_| malformed())?.into_owned())
}

/// Splits `host:port` or `[::1]:port`, of which either part may be missing.
fn host_and_port(text: &str) -> (&str, &str) {
    match text.strip_prefix('[').and_then(|text| text.split_once(']')) {
        Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
        None => text.split_once(':').unwrap_or((text, "")),
    }
}

/// Only a name that libpq knows is repeated. Any other may be the end of a password that has a `?`.
fn unknown(name: &str) -> Error {
    let name = if is_parameter(name) {
        name
    } else {
        "a parameter"
    };
    let known = SUPPORTED.map(|(name, _)| name).join(", ");
    refusal(format!(
        "the database URL has {name}, which is not one of {known}"
    ))
}

pub fn refusal(message: impl Into<String>) -> Error {
    Error::Unsuitable(message.into())
}

const FORM: &str = "postgres://USER:PASSWORD@HOST:PORT/NAME?PARAMETER=VALUE&PARAMETER=VALUE";

pub fn malformed() -> Error {
    refusal(format!(
        "the database URL is not of the form {FORM}; percent-encode any punctuation in the password"
    ))
}
