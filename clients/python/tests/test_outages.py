"""Restarts, lost replies and lost history."""

import itertools
import threading
import time

import grpc
import pytest
from support import PI, SHA256_1E7, STALLED, cut, eventually, sha256

import ludolph


def sequences(events):
    return [event.sequence for event in events]


def test_a_program_follows_ten_million_digits_across_a_restart(serve, tmp_path, caplog):
    server = serve("--workers", "0")
    with ludolph.Client(server.address) as client:
        job = client.submit(10**7)
        events = job.events()
        seen = [next(events)]
        assert seen[0].job.state == "queued"
        server.restart()
        seen += events
        assert "trying again" in caplog.text
        assert sequences(seen) == list(range(1, len(seen) + 1))
        assert any(event.iteration and event.iteration.correct_digits for event in seen)
        assert job.state == seen[-1].job.state == "succeeded"
        assert sha256(job.download(tmp_path / "pi.txt").read_bytes()) == SHA256_1E7


def test_a_job_goes_on_from_its_saved_work(serve):
    server = serve("--checkpoint-every", "50ms", "--threads", "1")
    with ludolph.Client(server.address) as client:
        job = client.submit(10**7, algorithm="gauss-legendre")
        eventually(lambda: client.job(job.id).saved_fraction > 0.1)
        timed = job.iterations()
        server.process.terminate()
        server.process.wait()
        server.restart("--workers", "0")
        job.refresh()
        assert job.state == "queued" and 0.1 < job.saved_fraction < 1
        server.restart()
        assert sha256(job.text()) == SHA256_1E7
        assert (job.attempt, job.saved_fraction) == (2, 0)
        # An equal time shows that the step was not made again.
        assert job.iterations()[0] == timed[0]


def test_a_call_waits_for_a_server_that_has_answered_before(client, server):
    client.values()
    server.kill()
    # Longer than a server that never answered is given.
    later = threading.Timer(2.5, server.start)
    later.start()
    try:
        assert client.compute(50) == PI
    finally:
        later.join()


def test_patience_ends(connect, server):
    client = connect(server, patience=0.5)
    job = client.submit(STALLED)
    server.kill()
    with pytest.raises(ludolph.Error, match="^DEADLINE_EXCEEDED"):
        job.wait(timeout=0.05)
    with pytest.raises(ludolph.Error, match=f"^UNAVAILABLE: cannot reach http://{server.address}"):
        job.wait()


def test_a_server_that_never_answered_is_soon_given_up(server):
    server.kill()
    began = time.monotonic()
    advice = "cannot reach .*`ludolph serve`.*Client.local.*ludolph-bin"
    with ludolph.Client(server.address) as client, pytest.raises(ludolph.Error, match=advice):
        client.values()
    assert time.monotonic() - began < 30


def test_a_lost_reply_neither_doubles_a_submit_nor_fails_a_delete(connect, server, proxy_to):
    proxy = proxy_to(server)
    client = connect(proxy)
    proxy.harm = {"SubmitJob": [cut(0), cut(0)], "DeleteJob": [cut(0)], "DeleteValue": [cut(0)]}
    job = client.submit(50)
    assert len(proxy.seen("SubmitJob")) == 3
    assert [found.id for found in client.jobs()] == [job.id]
    job.wait()
    job.delete()
    client.delete_value("pi")
    assert len(proxy.seen("DeleteJob")) == len(proxy.seen("DeleteValue")) == 2
    with pytest.raises(ludolph.Error, match="^JOB_NOT_FOUND"):
        job.delete()


def test_without_patience_each_call_is_sent_once(connect, million, proxy_to):
    proxy = proxy_to(million)
    proxy.harm["GetDigits"] = [cut(0)]
    with pytest.raises(ludolph.Error, match="^UNAVAILABLE"):
        connect(proxy, patience=0).digits(1, 5)
    assert len(proxy.requests) == 1


@pytest.fixture
def finished(connect, server, proxy_to):
    """A finished job behind a proxy, and its events."""
    proxy = proxy_to(server)
    job = connect(proxy).submit(1000, algorithm="gauss-legendre")
    return proxy, job, list(job.events())


def test_each_event_comes_once_wherever_the_stream_breaks(finished):
    proxy, job, events = finished
    proxy.harm["WatchJob"] = [
        cut(0),
        cut(3),
        cut(1),
        cut(2, code=grpc.StatusCode.INTERNAL),
        cut(999),
    ]
    assert list(job.events()) == events
    assert proxy.harm["WatchJob"] == []
    for after in 1, 4, len(events):
        assert list(job.events(after)) == list(job.events(after, follow=False)) == events[after:]


def test_events_start_over_when_the_server_has_lost_history(finished):
    proxy, job, events = finished
    proxy.harm["WatchJob"] = [cut(3, "HISTORY_LOST")]
    assert list(job.events()) == events[:3] + events


def test_events_start_over_when_history_was_lost_during_a_break(finished):
    def another_past(replies, _):
        for reply in itertools.islice(replies, 3):
            reply.event.time.seconds -= 1
            yield reply

    def undone(replies, context):
        return cut(3)(another_past(replies, context), context)

    proxy, job, events = finished
    proxy.harm["WatchJob"] = [undone]
    assert sequences(job.events()) == sequences(events[:3] + events)
    assert list(job.events(after=len(events) + 5)) == events


def test_a_watch_of_all_jobs_learns_what_happened_during_a_break(connect, serve):
    server = serve("--workers", "0")
    client = connect(server)
    kept, cancelled, deleted = (client.submit(10, value=value) for value in ("pi", "e", "phi"))

    def until_caught_up():
        news = itertools.takewhile(lambda change: not change.caught_up, changes)
        return {it.deleted_id or it.job.id: it.job and it.job.state for it in news}

    changes = client.watch_jobs()
    assert until_caught_up() == dict.fromkeys([kept.id, cancelled.id, deleted.id], "queued")
    server.restart("--workers", "0")
    cancelled.cancel()
    deleted.cancel()
    deleted.delete()
    assert until_caught_up() == {kept.id: "queued", cancelled.id: "cancelled", deleted.id: None}
    kept.cancel()
    assert next(changes).job.state == "cancelled"
