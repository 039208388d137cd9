//! Reads the certificates and the key of a connection, from where libpq finds them.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::store::postgres::url::{SslMode, Url};
use crate::tls::{self, Authorities, Identity, Verification};

/// A parameter's file, or the PEM text that it holds itself.
struct Pem {
    /// The file's name in messages. It is never the parameter's value, which may be a key.
    name: String,
    text: Vec<u8>,
    file: Option<fs::Metadata>,
}

/// This blocks. The files are read for each connection, so that renewed ones need no restart.
pub fn load(url: &Url, mode: SslMode) -> Result<MakeRustlsConnect> {
    let (authorities, identity) = match mode {
        SslMode::Disable => (None, None),
        _ => (authorities(url, mode)?, identity(url)?),
    };
    // Where it has authorities, libpq checks the chain in every mode.
    let check = match (mode, &authorities) {
        (SslMode::VerifyFull, _) => Verification::AuthorityAndHost,
        (SslMode::VerifyCa, _) | (_, Some(_)) => Verification::Authority,
        (_, None) => Verification::Nothing,
    };
    let authorities = authorities.unwrap_or_else(Authorities::none);
    let versions = &url.security.versions;
    let mut config = tls::client_config(versions, check, authorities, identity)?;
    config.enable_sni = url.security.sends_host_name;
    Ok(MakeRustlsConnect::new(config))
}

fn authorities(url: &Url, mode: SslMode) -> Result<Option<Authorities>> {
    let systems = || Ok(Some(Authorities::none().with_system_roots()));
    if url.security.system_roots {
        return systems();
    }
    let Some(roots) = read(url, "sslrootcert", "root.crt")? else {
        return match (mode, url.security.stated_mode) {
            (SslMode::VerifyFull, None) => systems(),
            (SslMode::VerifyFull | SslMode::VerifyCa, _) => bail!(
                "{} needs authorities, and there is no ~/.postgresql/root.crt: name their file in \
                 sslrootcert, or use sslrootcert=system with sslmode=verify-full",
                url.parameters.source("sslmode")
            ),
            _ => Ok(None),
        };
    };
    ensure!(
        default_path("root.crl").is_none(),
        "~/.postgresql/root.crl exists, and is not supported: revocation lists are not read"
    );
    let authorities = Authorities::from_pem(&roots.text);
    (authorities.map(Some)).with_context(|| format!("cannot use {}", roots.name))
}

fn identity(url: &Url) -> Result<Option<Identity>> {
    if !url.security.sends_certificate {
        return Ok(None);
    }
    let Some(chain) = read(url, "sslcert", "postgresql.crt")? else {
        let has_key = url.parameters.get("sslkey").is_some();
        ensure!(
            !has_key,
            "{} needs sslcert",
            url.parameters.source("sslkey")
        );
        return Ok(None);
    };
    let key = read(url, "sslkey", "postgresql.key")?;
    let key = key.with_context(|| format!("{} needs sslkey", chain.name))?;
    if let Some(file) = key.file {
        // This is libpq's rule, by which a key that root owns may be readable by its group.
        let forbidden = if file.uid() == 0 { 0o037 } else { 0o077 };
        ensure!(
            file.mode() & forbidden == 0,
            "others may use the key in {}: give it mode 0600, or 0640 if root owns it",
            key.name
        );
    }
    let identity = Identity::from_pem(&chain.text, &key.text);
    (identity.map(Some)).with_context(|| format!("cannot use {} and {}", chain.name, key.name))
}

/// Reads a parameter's file, or else the default one. A stated file must exist: libpq skips a missing
/// one, but then a typing mistake would turn the check off.
fn read(url: &Url, parameter: &str, default: &str) -> Result<Option<Pem>> {
    let name = url.parameters.source(parameter).to_owned();
    let (name, path) = match (url.parameters.get(parameter), default_path(default)) {
        (Some(text), _) if text.trim_start().starts_with("-----BEGIN") => {
            let (text, file) = (text.into_bytes(), None);
            return Ok(Some(Pem { name, text, file }));
        }
        (Some(path), _) => (name, path.into()),
        (None, Some(path)) => (format!("~/.postgresql/{default}"), path),
        (None, None) => return Ok(None),
    };
    let unreadable = || format!("cannot read {name}");
    let file = fs::metadata(&path).with_context(unreadable)?;
    // A pipe is refused, because it would serve one connection, and might block the next for ever.
    ensure!(file.is_file(), "{name} is not a regular file");
    let (text, file) = (fs::read(&path).with_context(unreadable)?, Some(file));
    Ok(Some(Pem { name, text, file }))
}

/// A file of `~/.postgresql`, unless it is absent. A service often runs with a home folder that it
/// may not enter, and then has no such files.
fn default_path(name: &str) -> Option<PathBuf> {
    let folder = dirs::home_dir()?.join(".postgresql");
    let path = folder.join(name);
    let absent =
        fs::symlink_metadata(&path).is_err_and(|error| error.kind() == ErrorKind::NotFound);
    (folder.is_dir() && !absent).then_some(path)
}
