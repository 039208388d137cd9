//! From the text of `--server` to a URL.

use std::net::IpAddr;

use http::Uri;

use crate::cli::UsageError;
use crate::server::MIN_TOKEN_BYTES;

/// The text is a URL, which may have a path, or the bare `HOST:PORT` that `serve` prints. A bare address
/// gets TLS if TLS files are given, or if a token would otherwise leave this machine in the clear.
pub fn server_uri(text: &str, has_tls_files: bool, has_token: bool) -> Result<Uri, UsageError> {
    let text = text.trim();
    if text.contains("://") {
        return parse(text);
    }
    // A long word with no dot or port is more likely a token than a host, and must not reach a name server.
    if text.len() >= MIN_TOKEN_BYTES && !text.contains([':', '.']) {
        return Err(not_a_url());
    }
    let plain = parse(&format!("http://{text}"))?;
    if has_tls_files || (has_token && !plain.host().is_some_and(is_this_machine)) {
        return parse(&format!("https://{text}"));
    }
    Ok(plain)
}

/// Refuses a user, a password or a query, because they would never be sent, but every error would repeat
/// them. A fragment, as in a dashboard's address, is dropped.
fn parse(url: &str) -> Result<Uri, UsageError> {
    let usable = |uri: &Uri| {
        // A port that is no number would silently become 80 or 443.
        let port = uri.port().map(|port| format!(":{port}"));
        let plain_authority = uri
            .host()
            .map(|host| host.to_owned() + &port.unwrap_or_default());
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.authority().map(ToString::to_string) == plain_authority
            && !url.contains(['@', '?'])
    };
    url.parse().ok().filter(usable).ok_or_else(not_a_url)
}

/// The message leaves out the text, which may hold a secret.
fn not_a_url() -> UsageError {
    UsageError("--server takes a URL such as http://127.0.0.1:50051".into())
}

/// No name but `localhost` counts, since a name server could point any other elsewhere.
fn is_this_machine(host: &str) -> bool {
    match host.trim_matches(['[', ']']).parse::<IpAddr>() {
        // `serve` prints 0.0.0.0, and a connection to that goes to loopback.
        Ok(address) => address.to_canonical().is_loopback() || address.is_unspecified(),
        Err(_) => host.eq_ignore_ascii_case("localhost"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scheme(text: &str, has_tls_files: bool, has_token: bool) -> String {
        let uri = server_uri(text, has_tls_files, has_token).unwrap();
        uri.scheme_str().unwrap().into()
    }

    #[test]
    fn a_token_leaves_the_machine_over_tls_unless_the_url_says_http() {
        for bare in [
            "pi.example.org:50051",
            "pi.example.org/pi",
            "ludolph:50051",
            "192.0.2.1:50051",
            "[2001:db8::1]:50051",
            "[::ffff:192.0.2.1]:50051",
            "localhost.example.org:50051",
            "127.0.0.1.example.org:50051",
        ] {
            assert_eq!(scheme(bare, false, true), "https", "{bare}");
            assert_eq!(scheme(bare, false, false), "http", "{bare}");
            assert_eq!(scheme(&format!("http://{bare}"), false, true), "http");
        }
    }

    #[test]
    fn this_machine_gets_tls_only_with_files_for_it() {
        for host in [
            "LocalHost",
            "127.0.0.1",
            "127.9.8.7",
            "[::1]",
            "[::ffff:127.0.0.1]",
            "0.0.0.0",
            "[::]",
        ] {
            let bare = format!("{host}:50051");
            assert_eq!(scheme(&bare, false, true), "http", "{bare}");
            assert_eq!(scheme(&bare, true, true), "https", "{bare}");
        }
    }

    #[test]
    fn text_that_may_hold_a_secret_is_no_address() {
        for text in [
            "7be1a94c02d8f6e35b70",
            "me:secret@localhost",
            "https://me:12/34@localhost",
            "http://localhost/?token=secret",
            "localhost:secret",
        ] {
            assert!(server_uri(text, false, true).is_err(), "{text}");
        }
    }
}
