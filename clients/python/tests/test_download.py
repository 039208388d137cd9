import fcntl
import itertools
import os
import subprocess

import grpc
import pytest
from support import BINARY, PI, STALLED, cut, eventually, python

import ludolph


def wrong_digit(replies, _):
    for reply in replies:
        reply.digits = reply.digits[:-1] + str((int(reply.digits[-1]) + 1) % 10)
        yield reply


def in_pieces(harm):
    """The server sends a million digits in one message, which no break can fall within."""

    def pieces(replies):
        for reply in replies:
            for at in range(0, len(reply.digits), 100_000):
                yield type(reply)(start=reply.start + at, digits=reply.digits[at : at + 100_000])

    return lambda replies, context: harm(pieces(replies), context)


@pytest.fixture
def proxy(million, proxy_to):
    return proxy_to(million)


@pytest.fixture
def client(connect, proxy):
    return connect(proxy)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "pi.txt"


@pytest.fixture
def part(tmp_path):
    return tmp_path / "pi.txt.part"


def starts(proxy):
    return [request.start for request in proxy.seen("StreamDigits")]


def test_a_broken_stream_goes_on_where_it_was(client, proxy, million, path):
    proxy.harm["StreamDigits"] = [in_pieces(cut(after)) for after in (1, 0, 999)]
    assert client.download(path, 10**6).read_text() == million.text
    assert starts(proxy) == [51, 100_051, 100_051]
    assert os.listdir(path.parent) == ["pi.txt"]


def test_a_failed_download_leaves_the_old_file_and_is_resumed(client, proxy, million, path, part):
    path.write_text("old")
    proxy.harm["StreamDigits"] = [in_pieces(cut(1, "DATA_LOSS", grpc.StatusCode.DATA_LOSS))]
    with pytest.raises(ludolph.Error, match="^DATA_LOSS"):
        client.download(path, 10**6)
    assert path.read_text() == "old"
    assert part.read_text() == million.text[:100_052]
    assert client.download(path, 10**6).read_text() == million.text
    assert starts(proxy) == [51, 100_051]


def test_any_partial_file_leads_to_the_right_one(client, proxy, million, path, part):
    right = million.text[:1002]
    for left, fetched in [
        ("", [51]),
        ("3", [51]),
        (right[:52], [51]),
        (right[:500], [499]),
        (right[:-1], [1000]),
        (right, []),
        (million.text, []),
        ("2.718" + right[5:], [51]),
        (right[:500] + "\r\n", [501, 51]),
        (right[:500] + "\0" * 502, [51]),
    ]:
        part.write_bytes(left.encode())
        proxy.requests.clear()
        assert client.download(path, 1000).read_text() == right
        assert starts(proxy) == fetched and not part.exists()
        path.unlink()


def test_a_file_that_is_there_is_kept_only_if_it_is_right(client, proxy, million, path):
    right = million.text[:1002]
    for there, fetched in (right, []), (right[:-1] + "0", [51]), (right + "\n", [51]):
        path.write_text(there)
        proxy.requests.clear()
        assert client.download(path, 1000).read_text() == right
        assert starts(proxy) == fetched and os.listdir(path.parent) == ["pi.txt"]


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (wrong_digit, "DIGEST_MISMATCH"),
        (lambda replies, _: itertools.islice(replies, 1), "DATA_LOSS"),
        (lambda replies, _: itertools.islice(replies, 1, None), "DATA_LOSS"),
    ],
    ids=["wrong digit", "early end", "gap"],
)
def test_wrong_digits_are_never_given_out(client, proxy, path, harm, reason):
    proxy.harm["StreamDigits"] = [in_pieces(harm)] * 2
    with pytest.raises(ludolph.Error, match=f"^{reason}"):
        client.download(path, 10**6)
    assert not path.exists()
    with pytest.raises(ludolph.Error, match=f"^{reason}"):
        client.compute(10**6)


def test_a_path_that_cannot_be_written_is_refused_before_the_job(client, proxy, path, part):
    os.mkfifo(path.parent / "pipe")
    part.symlink_to(path.parent / "other")
    for bad in path.parent / "missing/pi.txt", path.parent, path.parent / "pipe", path:
        with pytest.raises(OSError):
            client.download(bad, 50)
    assert proxy.requests == [] and not (path.parent / "other").exists()


def test_no_file_of_a_database_is_replaced(client, proxy, tmp_path):
    database = tmp_path / "pi.db"
    subprocess.run([BINARY, "compute", "5", "-q", "--db", database], check=True)
    subprocess.run([BINARY, "backup", tmp_path / "backup", "--db", database], check=True)
    (tmp_path / "link").symlink_to("pi.db-journal")
    before = {file: file.exists() and file.read_bytes() for file in tmp_path.iterdir()}
    beside = [f"pi.db-{suffix}" for suffix in ("wal", "shm", "journal", "reserve")]
    for name in "pi.db", *beside, "link", "backup", "backup-wal":
        with pytest.raises(OSError, match="Ludolph database"):
            client.download(tmp_path / name, 50)
    assert {file: file.exists() and file.read_bytes() for file in tmp_path.iterdir()} == before
    assert proxy.requests == []
    assert client.download(tmp_path / "other-wal", 50).read_text() == PI


def test_a_refused_job_leaves_no_file(client, path):
    with pytest.raises(ludolph.Error, match="^DIVISION_BY_ZERO"):
        client.download(path, 50, value="1/0")
    assert os.listdir(path.parent) == []


def test_a_link_is_written_through(client, path):
    path.symlink_to("real.txt")
    client.download(path, 50)
    assert path.is_symlink() and (path.parent / "real.txt").read_text() == PI


def test_one_download_at_a_time_writes_a_file_and_a_killed_one_lets_go(server, path):
    script = f"import ludolph; ludolph.Client().download({str(path)!r}, {STALLED}, value='e')"
    other = python(script, env={"LUDOLPH_SERVER": server.address})
    with other, ludolph.Client(server.address) as client:
        try:
            eventually(lambda: list(client.jobs()))
            with pytest.raises(ludolph.Error, match="^FILE_BUSY"):
                client.download(path, 50)
        finally:
            other.kill()
        other.wait()
        assert client.download(path, 50).read_text() == PI


def test_a_file_that_was_finished_while_we_opened_it_is_left_alone(client, path, part, monkeypatch):
    part.write_text("theirs")
    monkeypatch.setattr(fcntl, "flock", lambda *_: part.rename(path))
    with pytest.raises(ludolph.Error, match="^FILE_BUSY"):
        client.download(path, 50)
    assert path.read_text() == "theirs"
