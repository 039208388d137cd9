import re
import signal
import subprocess
import threading

import pytest
from support import PI, ROOT, eventually

import ludolph

TOKENS = """\
read  reader-0123456789
write ada-0123456789ab name=ada max-queued=1 max-digits=1000
write bob-0123456789ab name=bob max-streams=1
"""
KEY = "-----BEGIN PRIVATE KEY-----\nsecret\n-----END PRIVATE KEY-----\n"


@pytest.fixture
def guarded(serve, tmp_path):
    (tmp_path / "tokens").write_text(TOKENS)
    return lambda *flags: serve("--tokens", tmp_path / "tokens", *flags)


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """The certificates of the manual's recipe with an authority."""
    folder = tmp_path_factory.mktemp("pem")
    blocks = re.findall("```sh\n(.*?)```", (ROOT / "docs/access.md").read_text(), re.DOTALL)
    recipe = next(block for block in blocks if "-out client.pem" in block)
    subprocess.run(["sh", "-ec", recipe], cwd=folder, check=True, capture_output=True)
    return folder


def refusal(call, *args, **options):
    with pytest.raises(ludolph.Error) as raised:
        call(*args, **options)
    return raised.value


def test_an_argument_beats_a_variable(connect, guarded, monkeypatch):
    monkeypatch.setenv("LUDOLPH_SERVER", f"http://{guarded().address}/")
    monkeypatch.setenv("LUDOLPH_TOKEN", "ada-0123456789ab\n")
    monkeypatch.setenv("LUDOLPH_TLS_CA", "")
    assert connect().access() == ludolph.types.Access("ada", True, True, True, False)
    assert refusal(connect(token="reader-0123456789").submit, 5).reason == "TOKEN_READ_ONLY"
    assert refusal(connect(token="").values).reason == "TOKEN_MISSING"
    assert refusal(connect(token="wrong").access).reason == "TOKEN_INVALID"


def test_a_reader_downloads_another_clients_result(connect, guarded, tmp_path):
    server = guarded()
    id = connect(server, token="bob-0123456789ab").submit(50).id
    job = connect(server, token="reader-0123456789").job(id)
    assert job.client == "bob"
    assert job.download(tmp_path / "pi.txt").read_text() == job.text() == PI


def test_a_quota_gives_its_limit_and_says_whether_waiting_helps(connect, guarded):
    server = guarded("--workers", "0")
    ada = connect(server, token="ada-0123456789ab", patience=0)
    job = ada.submit(10)
    queued, digits = refusal(ada.submit, 10, value="e"), refusal(ada.submit, 1001)
    assert queued.code == digits.code == "RESOURCE_EXHAUSTED" and queued.reason != digits.reason
    assert queued.metadata["limit"] == 1 and queued.retry_after > 0
    assert digits.metadata["limit"] == 1000 and digits.retry_after is None

    bob = connect(server, token="bob-0123456789ab")
    assert [found.id for found in bob.jobs(client="ada")] == [job.id]
    assert refusal(bob.job(job.id).cancel).code == "PERMISSION_DENIED"


def test_each_client_has_request_ids_of_its_own(connect, guarded):
    server = guarded("--workers", "0")
    ada, bob = (connect(server, token=f"{name}-0123456789ab") for name in ("ada", "bob"))
    hers, his = ada.submit(10, request_id="r"), bob.submit(20, request_id="r")
    assert ada.submit(10, request_id="r").id == hers.id != his.id
    assert [job.id for job in ada.jobs(request_id="r")] == [hers.id]
    assert [job.id for job in ada.jobs(request_id="r", client="bob")] == [his.id]
    assert refusal(ada.delete_value, "pi").code == "PERMISSION_DENIED"


def test_a_stream_counts_for_its_quota_and_ends_with_its_token(connect, guarded, tmp_path):
    server = guarded("--workers", "0")
    bob = connect(server, token="bob-0123456789ab")
    job = bob.submit(10)
    events = job.events()
    next(events)
    second = refusal(connect(server, token="bob-0123456789ab", patience=0).job(job.id).wait)
    assert (second.reason, second.metadata["limit"]) == ("STREAMS_QUOTA", 1)

    (tmp_path / "new").write_text(TOKENS.replace("bob-0", "bob-9"))
    (tmp_path / "new").rename(tmp_path / "tokens")
    server.process.send_signal(signal.SIGHUP)
    assert refusal(list, events).reason == "TOKEN_INVALID"
    assert connect(server, token="bob-9123456789ab").access().client == "bob"


def test_a_submit_waits_for_room_in_its_quota(guarded, caplog):
    with ludolph.Client(guarded("--workers", "0").address, token="ada-0123456789ab") as ada:
        first = ada.submit(10)
        room = threading.Thread(target=lambda: eventually(lambda: caplog.text) and first.cancel())
        room.start()
        assert ada.submit(10, value="e").state == "queued"
        room.join()


def test_tls_checks_both_ends(connect, serve, pem, monkeypatch):
    flags = "--tls-cert", pem / "server.pem", "--tls-key", pem / "server.key"
    server = serve(*flags, "--tls-client-ca", pem / "ca.pem", host="127.0.0.1")
    own = {"tls_cert": pem / "client.pem", "tls_key": pem / "client.key", "patience": 0}
    assert connect(server, tls_ca=pem / "ca.pem", **own).compute(50) == PI
    assert "CERTIFICATE_VERIFY_FAILED" in refusal(connect(server, **own).values).message
    assert refusal(connect(server, tls_ca=pem / "ca.pem", patience=0).values).code == "UNAVAILABLE"
    assert refusal(connect(server, patience=0).values).reason == "TLS_REQUIRED"
    for variable, value in [
        ("LUDOLPH_TLS_CA", pem / "ca.pem"),
        ("SSL_CERT_FILE", pem / "ca.pem"),
        ("SSL_CERT_DIR", f"{pem / 'missing'}:{pem}"),
    ]:
        with monkeypatch.context() as patch:
            patch.setenv(variable, str(value))
            assert connect(server, **own).digits(0, 3) == "314"


@pytest.mark.parametrize(
    "host", ["pi.example.org", "ludolph", "192.0.2.1", "[2001:db8::1]", "localhost.example.org"]
)
def test_a_token_leaves_the_machine_over_tls_unless_the_url_says_http(host):
    # An asyncio client opens nothing before its first call.
    assert "https://" in repr(ludolph.AsyncClient(f"{host}:50051", token="t"))
    assert "http://" in repr(ludolph.AsyncClient(f"{host}:50051"))
    assert "http://" in repr(ludolph.AsyncClient(f"http://{host}:50051", token="t"))


@pytest.mark.parametrize(
    "host", ["LocalHost", "127.9.8.7", "[::1]", "[::ffff:127.0.0.1]", "0.0.0.0"]
)
def test_a_token_for_this_machine_needs_no_tls(host):
    assert "http://" in repr(ludolph.AsyncClient(f"{host}:50051", token="t"))


def test_tls_to_a_plain_server_names_the_cure(connect, server):
    assert "use http://" in refusal(connect(f"https://{server.address}", patience=0).values).message


def test_no_error_or_repr_repeats_the_token(connect, server):
    token = "secret0123456789abcdef"
    client = connect(server, token=token)
    error = refusal(client.job, token)
    assert error.reason == "JOB_NOT_FOUND"
    assert "secret" not in f"{error} {error!r} {client!r} {client._connection.target}"


def test_a_path_prefix_reaches_a_server_behind_a_proxy(connect, million, proxy_to):
    proxy = proxy_to(million, prefix="/team/pi")
    assert connect(f"http://{proxy.address}/team/pi/").compute(50) == PI


@pytest.mark.parametrize(
    ("server", "options", "words"),
    [
        ("ftp://localhost", {}, "HOST:PORT"),
        ("localhost:secret", {}, "HOST:PORT"),
        ("https://me:secret@localhost", {}, "HOST:PORT"),
        ("https://me:12/secret@localhost", {}, "HOST:PORT"),
        ("secret0123456789abcdef", {}, "HOST:PORT"),
        ("localhost:1", {"tls_cert": KEY, "tls_key": KEY}, "not its contents"),
        ("localhost:1", {"token": "secret\nx"}, "printable ASCII"),
        ("localhost:1", {"tls_cert": __file__}, "go together"),
        ("localhost:1", {"tls_ca": ROOT / "LICENSE"}, "not a PEM file"),
        ("http://localhost:1", {"tls_ca": __file__}, "https://"),
    ],
)
def test_a_bad_setting_is_refused_without_its_secret(server, options, words):
    with pytest.raises(ValueError, match=words) as raised:
        ludolph.Client(server, **options)
    assert "secret" not in str(raised.value)
