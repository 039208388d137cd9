import asyncio
import pickle
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone

import pytest
from support import PI, SHA256_1E6, STALLED, E, eventually, python, sha256

import ludolph


def test_compute_gives_the_whole_number(client):
    assert client.compute(50) == PI
    assert client.compute(50, value="e") == E
    assert client.compute(1) == "3.1"
    assert client.compute(8, radix=16) == "3.243f6a88"
    assert client.compute(60, value="-1000/7") == "-142." + "857142" * 10
    assert client.compute(51, value="-1/3") == "-0." + "3" * 51
    assert client.compute(60, value="10^70 + 1/9") == "1" + "0" * 70 + "." + "1" * 60


def test_a_million_digits_have_the_published_digest(million):
    assert sha256(million.text) == SHA256_1E6


def test_far_digits_need_none_of_the_earlier_ones(client, tmp_path):
    # Bailey, Borwein and Plouffe 1997.
    assert client.compute(14, radix=16, start=10**6) == "26c65e52cb4593"
    path = client.download(tmp_path / "far.txt", 8, radix=16, start=1)
    assert path.read_text() == "243f6a88"
    assert client.values() == []

    result = client.submit(14, radix=16, start=10**6, verify_with="bbp").wait()
    assert result.digits == "26c65e52cb4593" and "bbp" in result.checks
    with pytest.raises(ludolph.Error, match="^INVALID_RADIX: .* need radix 16"):
        client.compute(14, start=10**6)
    with pytest.raises(ludolph.Error, match="^UNSUPPORTED_VALUE: only pi"):
        client.compute(14, start=10**6, radix=16, value="e")


def test_the_cache_answers_far_digits_where_it_reaches(client):
    text = client.compute(1000, radix=16)
    job = client.submit(32, radix=16, start=969)
    assert job.wait().cached and job.text() == text[-32:]


def test_a_job_whose_start_the_server_ignored_is_refused(connect, serve, proxy_to):
    def without_start(replies, _):
        for reply in replies:
            reply.job.spec.start = 0
            yield reply

    proxy = proxy_to(serve("--workers", "0"))
    proxy.harm = {"SubmitJob": [without_start]}
    client = connect(proxy)
    with pytest.raises(ludolph.Error, match="^SERVER_TOO_OLD"):
        client.compute(14, radix=16, start=10**6)
    assert [job.state for job in client.jobs(value="pi")] == ["cancelled"]


def test_a_job_has_what_was_asked_for_in_plain_values(client):
    options = {"algorithm": "Gauss Legendre", "verify_with": "bbp", "priority": -3, "timeout": 90.5}
    job = client.submit(1e3, labels={"team": "a=b"}, request_id="r1", recompute=True, **options)
    result = job.wait()
    assert job.spec == ludolph.types.JobSpec(
        "pi", 1000, 10, 0, "gauss-legendre", "bbp", True, -3, 90.5
    )
    assert (job.state, job.done, job.error, job.result) == ("succeeded", True, None, result)
    assert (job.labels, job.request_id, job.saved_fraction) == ({"team": "a=b"}, "r1", 0.0)
    assert result.head == PI and "bbp" in result.checks
    assert 0 < result.phases[0].duration < 60
    assert abs(datetime.now(timezone.utc) - job.end_time) < timedelta(minutes=1)
    assert repr(client.job(job.id).spec) == repr(job.spec)


def test_an_estimate_stores_nothing(client):
    estimate = client.estimate(10**6, value="PI")
    assert estimate.spec.value == "pi" and not estimate.cached
    assert estimate.time > 0 and estimate.memory_bytes > 10**5
    assert list(client.jobs()) == []


def test_iterations_make_a_data_frame_also_when_the_cache_answered(client):
    pandas = pytest.importorskip("pandas")
    first = client.submit(1000, algorithm="gauss-legendre")
    first.wait()
    frame = pandas.DataFrame(first.iterations())
    assert frame.correct_digits.is_monotonic_increasing and frame.correct_digits.max() == 1000
    assert frame.duration.dtype == float and frame.duration.sum() > 0
    again = client.submit(frame.correct_digits.max(), algorithm="gauss-legendre")
    assert again.wait().cached
    assert again.iterations() == first.iterations()
    first.delete()
    assert again.iterations() == []


def test_listing_goes_through_every_page_and_takes_every_filter(client):
    first = client.submit(200, algorithm="machin", labels={"a": "1", "b": "2"}, request_id="r")
    first.wait()
    hits = [client.submit(count, labels={"a": "1"}).id for count in range(1, 111)]

    def ids(**filters):
        return [job.id for job in client.jobs(**filters)]

    assert ids() == ids(states="succeeded") == ids(labels={"a": "1"}) == [*hits[::-1], first.id]
    assert ids(states=["queued", "failed"]) == ids(value="e") == ids(client="nobody") == []
    assert ids(labels={"a": "1", "b": "2"}) == ids(algorithm="machin") == [first.id]
    assert ids(request_id="r") == ids(id=first.id[-12:]) == ids(hide_cached=True) == [first.id]


def test_a_refusal_has_its_reason_and_survives_pickling(client):
    with pytest.raises(ludolph.Error, match='^JOB_NOT_FOUND: there is no job "x"$') as raised:
        client.job("x")
    for error in raised.value, pickle.loads(pickle.dumps(raised.value)):
        assert (error.reason, error.code, error.retry_after) == ("JOB_NOT_FOUND", "NOT_FOUND", None)


def test_a_job_that_fails_or_is_cancelled_raises_its_reason(client):
    with pytest.raises(ludolph.Error) as raised:
        client.compute(STALLED, timeout=0.05)
    assert raised.value.reason == "TIMED_OUT"
    assert client.job(raised.value.metadata["job_id"]).error.reason == "TIMED_OUT"

    job = client.submit(STALLED)
    with pytest.raises(ludolph.Error, match="^DEADLINE_EXCEEDED"):
        job.wait(timeout=0.1)
    job.refresh()
    assert not job.done
    client.job(job.id).cancel()
    with pytest.raises(ludolph.Error, match="^JOB_CANCELLED"):
        job.wait()


def test_a_wrong_argument_is_named(connect, million):
    client = connect(million)
    for kind, words, call in [
        (TypeError, "algoritm", lambda: client.submit(10, algoritm="machin")),
        (TypeError, "digits must be a whole number", lambda: client.compute(10.5)),
        (TypeError, "digits must be a whole number", lambda: client.compute("pi")),
        (TypeError, "pattern must be a str", lambda: client.search(999999)),
        (ValueError, "start is out of range", lambda: client.digits(-1, 5)),
        (ValueError, "'done' is not among", lambda: list(client.jobs(states="done"))),
        (TypeError, "state", lambda: list(client.jobs(state="queued"))),
    ]:
        with pytest.raises(kind, match=words):
            call()
    client.close()
    with pytest.raises(ValueError, match="closed"):
        client.digits(1, 5)


@pytest.mark.parametrize(("request_id", "state"), [("", "cancelled"), ("mine", "running")])
def test_ctrl_c_cancels_a_job_that_nobody_could_come_back_to(server, request_id, state):
    # A shell's background command, as these tests may be, inherits an ignored SIGINT.
    script = f"""
import signal, ludolph
signal.signal(signal.SIGINT, signal.default_int_handler)
ludolph.Client().compute({STALLED}, request_id={request_id!r})
"""
    program = python(script, env={"LUDOLPH_SERVER": server.address}, stderr=subprocess.PIPE)
    with program, ludolph.Client(server.address) as client:
        job = eventually(lambda: next(client.jobs(states="running"), None))
        program.send_signal(signal.SIGINT)
        assert program.communicate()[1].endswith(b"KeyboardInterrupt\n")
        assert client.job(job.id).state == state


def test_tasks_run_together_and_cancelling_one_cancels_its_job(server):
    async def main():
        async with client:
            stalled = asyncio.create_task(client.compute(STALLED, value="sqrt(2)"))
            both = await asyncio.gather(client.compute(50), client.compute(50, value="e"))
            assert both == [PI, E]
            stalled.cancel()
            with pytest.raises(asyncio.CancelledError):
                await stalled
            assert [job.state async for job in client.jobs(value="sqrt(2)")] == ["cancelled"]

    client = ludolph.AsyncClient(server.address)
    asyncio.run(main())


def test_threads_share_a_client(server):
    with ludolph.Client(server.address) as client, ThreadPoolExecutor(8) as pool:
        assert list(pool.map(client.compute, range(1, 51))) == [PI[:end] for end in range(3, 53)]
        assert len(set(client.jobs())) == 50
