"""Which server to call, and as whom, from arguments and the LUDOLPH_* variables."""

from __future__ import annotations

import ipaddress
import os
import re
import ssl
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import grpc

StrPath = str | os.PathLike[str]

# The server refuses a shorter token.
MIN_TOKEN_LENGTH = 16

_OPTIONS = [
    # A server that has frozen or vanished is noticed within 30 seconds, also on a quiet stream.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    # By default the pauses between connections grow to two minutes, and all channels share them.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.use_local_subchannel_pool", 1),
    # A reply of Evaluate may be far above the default of 4 MB. The server sets the limit.
    ("grpc.max_receive_message_length", -1),
]
# The message leaves out the text, which may hold a secret.
_NOT_A_URL = "the server must be HOST:PORT, or a URL such as https://pi.example.org"
_CERTIFICATE = re.compile(b"-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----")


@dataclass(frozen=True)
class Target:
    url: str
    # The private server has none here, since each start gives it a new one.
    address: str | None
    prefix: str
    credentials: grpc.ChannelCredentials | None
    options: Sequence[tuple[str, int | str]]
    token: str = field(repr=False)
    metadata: tuple[tuple[str, str], ...] = field(repr=False)


# By default the authority is the socket's path, which the server refuses as no host's name.
_PRIVATE_OPTIONS: list[tuple[str, int | str]] = [
    *_OPTIONS,
    ("grpc.default_authority", "localhost"),
    ("grpc.enable_http_proxy", 0),
]
PRIVATE = Target("the private server", None, "", None, _PRIVATE_OPTIONS, "", ())


def resolve(
    server: str | None,
    token: str | None,
    tls_ca: StrPath | None,
    tls_cert: StrPath | None,
    tls_key: StrPath | None,
    compress: bool,
) -> Target:
    if bool(tls_cert) != bool(tls_key):
        raise ValueError("tls_cert and tls_key go together")
    token = (os.environ.get("LUDOLPH_TOKEN", "") if token is None else token).strip()
    if not (token.isascii() and token.isprintable()):
        raise ValueError("a token is printable ASCII")
    authorities = tls_ca or os.environ.get("LUDOLPH_TLS_CA")
    server = (server or os.environ.get("LUDOLPH_SERVER") or "localhost:50051").strip()
    if "://" not in server:
        # A long word with no dot or port is probably a token, which must not reach a name server.
        if len(server) >= MIN_TOKEN_LENGTH and not re.search("[:.]", server):
            raise ValueError(_NOT_A_URL)
        token_would_leave = token and not _is_this_machine(_split(f"http://{server}")[1])
        server = f"{'https' if authorities or tls_cert or token_would_leave else 'http'}://{server}"
    scheme, host, port, prefix = _split(server)

    credentials = None
    if scheme == "https":
        roots = _pem("tls_ca", authorities) or _system_authorities()
        own = _pem("tls_key", tls_key), _pem("tls_cert", tls_cert)
        credentials = grpc.ssl_channel_credentials(roots, *own)
    elif tls_ca or tls_cert:
        raise ValueError("tls_ca and tls_cert need an https:// server")

    # A local server is never called through a proxy, which would see the token and miss the server.
    options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not _is_this_machine(host)))]
    headers = {
        "authorization": token and f"Bearer {token}",
        "ludolph-compress": "true" if compress else "",
    }
    metadata = tuple((name, value) for name, value in headers.items() if value)
    authority = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    url = f"{scheme}://{authority}{prefix}"
    return Target(url, f"dns:///{authority}", prefix, credentials, options, token, metadata)


def _split(server: str) -> tuple[str, str, int, str]:
    """Gives the scheme, the host, the port and the path."""
    with suppress(KeyError, ValueError):
        url = urlsplit(server)
        usual_port = {"http": 80, "https": 443}[url.scheme]
        # A user, a password or a query would never be sent, but every error would repeat it.
        if url.hostname and not re.search("[@?#]", server):
            port = usual_port if url.port is None else url.port
            return url.scheme, url.hostname, port, url.path.rstrip("/")
    raise ValueError(_NOT_A_URL)


def _is_this_machine(host: str) -> bool:
    """No name but `localhost` counts, since a name server could point any other elsewhere."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    # The server prints 0.0.0.0, and a connection to that goes to loopback.
    return address.is_loopback or address.is_unspecified


def _pem(argument: str, path: StrPath | None) -> bytes | None:
    if not path:
        return None
    # PEM text is refused here, because the error for a missing file would repeat the key.
    if "-----BEGIN " in os.fspath(path):
        raise ValueError(f"{argument} takes the path of a file, not its contents")
    text = Path(path).read_bytes()
    # For a file that is not PEM, gRPC would only say that it cannot connect.
    if b"-----BEGIN " not in text:
        raise ValueError(f"{os.fspath(path)} is not a PEM file")
    return text


def _system_authorities() -> bytes | None:
    """Returns the authorities that OpenSSL trusts. With None, grpcio uses those that it ships."""
    defaults = ssl.get_default_verify_paths()
    files = [Path(defaults.cafile)] if defaults.cafile else []
    # The default folder is skipped if there is a default file, which holds the same certificates.
    folders = os.environ.get("SSL_CERT_DIR") or ("" if files else defaults.capath or "")
    for folder in filter(None, folders.split(os.pathsep)):
        files += filter(Path.is_file, Path(folder).glob("*"))
    found: set[bytes] = set()
    for file in files:
        with suppress(OSError):
            found.update(_CERTIFICATE.findall(file.read_bytes()))
    return b"\n".join(sorted(found)) or None
