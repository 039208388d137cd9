//! Logs in at one address, with TLS or without, in the order that `sslmode` gives.

use std::error::Error as _;

use tokio_postgres::config::SslMode::{Disable as Plain, Require as Tls};
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::store::error::{Error, Result};
use crate::store::postgres::session::Connection;
use crate::store::postgres::url::SslMode;

const NO_TLS: &str = "it does not offer TLS, which sslmode asks for, by default beyond loopback: \
    turn on its ssl setting, or use sslmode=disable on a network that you trust";

pub async fn log_in(
    mut config: Config,
    mode: SslMode,
    tls: MakeRustlsConnect,
) -> Result<(Client, Connection)> {
    let (first, second) = match mode {
        SslMode::Disable => (Plain, None),
        SslMode::Allow => (Plain, Some(Tls)),
        SslMode::Prefer => (Tls, Some(Plain)),
        SslMode::Require | SslMode::VerifyCa | SslMode::VerifyFull => (Tls, None),
    };
    let refusal = match config.ssl_mode(first).connect(tls.clone()).await {
        Ok(connected) => return Ok(connected),
        Err(refusal) => refusal,
    };
    let second = match second {
        Some(second) if should_try_other_mode(&refusal) => second,
        _ if lacks_tls(&refusal) => return Err(Error::Unavailable(NO_TLS.into())),
        _ => return Err(refusal.into()),
    };
    let outcome = config.ssl_mode(second).connect(tls).await;
    outcome.map_err(|last| match first {
        Tls => both_failed(refusal, last),
        _ => both_failed(last, refusal),
    })
}

/// Whether the TLS handshake failed, or the server refused the login. PostgreSQL refuses with a
/// code of class 28, and PgBouncer with 08P01.
fn should_try_other_mode(error: &tokio_postgres::Error) -> bool {
    match error.code() {
        Some(code) => code.code().starts_with("28") || code.code() == "08P01",
        // The driver tells its own kinds of error apart only in their text.
        None => error.to_string() == "error performing TLS handshake",
    }
}

fn lacks_tls(error: &tokio_postgres::Error) -> bool {
    let cause = error.source().map(ToString::to_string);
    cause.as_deref() == Some("server does not support TLS")
}

fn both_failed(with_tls: tokio_postgres::Error, without: tokio_postgres::Error) -> Error {
    if lacks_tls(&with_tls) {
        return without.into();
    }
    let (with_tls, without) = (Error::from(with_tls), Error::from(without));
    let causes = format!(
        "with TLS: {}; without TLS: {}",
        with_tls.cause(),
        without.cause()
    );
    match without {
        _ if with_tls.cause() == without.cause() => without,
        Error::Unavailable(_) => Error::Unavailable(causes),
        _ => Error::Failed(causes),
    }
}
