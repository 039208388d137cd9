"""What a type checker sees. mypy reads this file, and fails on an `ignore` that is not needed."""

from typing_extensions import assert_type

import ludolph
from ludolph.types import Event, Iteration, JobResult, Match


def blocking(client: ludolph.Client) -> None:
    assert_type(client.compute(50, value="e", progress=False), str)
    job = assert_type(client.submit(10**6, labels={"team": "a"}), ludolph.Job)
    assert_type(next(job.events(after=3)), Event)
    assert_type(job.iterations(), list[Iteration])
    assert_type(job.wait(timeout=1), JobResult)
    assert_type(next(client.watch_jobs(states="running")).job, ludolph.Job | None)
    assert_type(client.search("7", limit=None), list[int])
    assert_type(client.search("7", context=5), list[Match])
    client.submit(10, algoritm="machin")  # type: ignore[call-arg]
    client.digits("1")  # type: ignore[arg-type]
    client.jobs(states=["done"])  # type: ignore[list-item]


def without_a_server() -> None:
    assert_type(ludolph.compute(50, value="e"), str)
    assert_type(ludolph.evaluate(["pi"], digits=5, format="f64"), list[str])
    assert_type(ludolph.holds("1 = 1"), bool)
    assert_type(ludolph.Client.local(), ludolph.Client)
    assert_type(ludolph.AsyncClient.local(), ludolph.AsyncClient)
    ludolph.evaluate(["pi"], format="f65")  # type: ignore[arg-type]


async def suspending(client: ludolph.AsyncClient) -> None:
    job = assert_type(await client.submit(10**6), ludolph.AsyncJob)
    assert_type(await anext(job.events()), Event)
    assert_type(await job.text(), str)
    assert_type(await client.search("7", context=5), list[Match])
    await client.compute(10, radix="16")  # type: ignore[arg-type]
