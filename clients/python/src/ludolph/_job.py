"""What can be done with one job."""

from __future__ import annotations

import hashlib
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, closing
from pathlib import Path
from typing import TypeVar

from . import _progress, _streams
from ._connection import Connection
from ._contract import Message, message, natural, record
from ._error import Error
from ._partial import Partial
from ._progress import Bar
from ._target import StrPath
from .types import Event, Iteration, JobResult, JobStatus


class Handle(JobStatus):
    _connection: Connection


J = TypeVar("J", bound=Handle)


def handle(kind: type[J], connection: Connection, source: Message) -> J:
    job = record(kind, source)
    job._connection = connection
    return job


async def refresh(self: Handle) -> None:
    """Brings the fields up to date."""
    _update(self, record(JobStatus, (await self._connection.ask("GetJob", id=self.id)).job))


async def cancel(self: Handle) -> None:
    """Stops the job. One that has succeeded or failed gives JOB_FINISHED."""
    _update(self, record(JobStatus, (await self._connection.ask("CancelJob", id=self.id)).job))


async def delete(self: Handle) -> None:
    """Forgets a finished job. Its digits stay in the cache."""
    await self._connection.ask("DeleteJob", id=self.id)


async def events(self: Handle, after: int = 0, *, follow: bool = True) -> AsyncGenerator[Event]:
    """Yields each event after that sequence once, until the job ends, across restarts.

    Only if a database's failover has lost some do they start over, from sequence 1.
    Without `follow`, it yields those that there are now.
    """
    after = natural("after", after)
    source = _streams.events(self._connection, self.id, after, None)
    async with aclosing(source if follow else _stored_events(self, after)) as all_events:
        async for event in all_events:
            if event.job and event.job.done:
                _update(self, event.job)
            yield event


async def iterations(self: Handle) -> list[Iteration]:
    """The steps so far. For a job that the cache answered, those of the job that did the work."""
    rows = await _rows(self._connection, self.id)
    if not rows:
        await refresh(self)
        if self.result and self.result.source_job_id:
            return await _rows(self._connection, self.result.source_job_id)
    return rows


async def wait(
    self: Handle, timeout: float | None = None, *, progress: bool | None = None
) -> JobResult:
    """Waits for the result. A job that failed or was cancelled raises `Error`.

    After `timeout` seconds the reason is DEADLINE_EXCEEDED, and the job goes on.
    """
    deadline = None if timeout is None else time.monotonic() + timeout
    with closing(_progress.bar(progress)) as bar:
        return await _result(self, bar, deadline)


async def text(self: Handle, *, progress: bool | None = None) -> str:
    """Waits for the job, and gives the whole number, checked against its digest."""
    with closing(_progress.bar(progress)) as bar:
        result = await _result(self, bar)
        pieces, digest = [], hashlib.sha256()
        async with aclosing(_pieces(self, result, 0, bar)) as stream:
            async for piece in stream:
                pieces.append(piece)
                digest.update(piece.encode())
    if digest.hexdigest() != result.sha256:
        raise _mismatch(self)
    return "".join(pieces)


async def download(self: Handle, path: StrPath, *, progress: bool | None = None) -> Path:
    """Waits for the job, and writes the bytes that `result.sha256` covers.

    They go to PATH.part, which a later call resumes, and get their name once the digest is right.
    """
    with closing(Partial(path)) as partial:
        await save(self, partial, progress)
    return Path(path)


async def save(job: Handle, partial: Partial, progress: bool | None) -> None:
    offload = job._connection.offload
    with closing(_progress.bar(progress)) as bar:
        result = await _result(job, bar)
        size = _size(job, result)
        if await offload(lambda: partial.target_matches(size, result.sha256)):
            return
        while True:
            kept = partial.keep(result.head.encode(), size)
            async with aclosing(_pieces(job, result, kept, bar)) as stream:
                async for piece in stream:
                    partial.file.write(piece.encode())
            bar.show("checking", 1.0)
            if await offload(lambda: partial.publish(result.sha256)):
                return
            # The resumed part may have been wrong. It has been deleted, so we try once from the start.
            if not kept:
                raise _mismatch(job)


def _update(job: Handle, status: JobStatus) -> None:
    vars(job).update(vars(status))


async def _stored_events(job: Handle, after: int) -> AsyncGenerator[Event]:
    while True:
        page = await job._connection.ask("ListEvents", id=job.id, after_sequence=after)
        for event in page.events:
            yield record(Event, event)
        if page.done or not page.events:
            return
        after = page.events[-1].sequence


async def _rows(connection: Connection, id: str) -> list[Iteration]:
    rows = connection.pages("ListIterations", message("ListIterationsRequest", id=id), "iterations")
    return [record(Iteration, row) async for row in rows]


async def _result(job: Handle, bar: Bar, deadline: float | None = None) -> JobResult:
    if not job.done:
        async with aclosing(_streams.events(job._connection, job.id, 0, deadline)) as stream:
            async for event in stream:
                if event.progress:
                    now = event.progress
                    bar.show(now.phase, now.fraction, now.remaining)
                elif event.job and event.job.done:
                    _update(job, event.job)
                elif event.job:
                    bar.show(event.job.wait_reason or event.job.state, event.job.saved_fraction)
    if job.result:
        return job.result
    if job.error:
        words = f"job {job.id} failed: {job.error.message}"
        raise Error(job.error.reason, words, metadata={"job_id": job.id})
    raise Error("JOB_CANCELLED", f"job {job.id} was cancelled", metadata={"job_id": job.id})


def _size(job: Handle, result: JobResult) -> int:
    # Far digits have no integer part and no point, and `head` has them all.
    return result.head.find(".") + 1 + job.spec.digits


async def _pieces(job: Handle, result: JobResult, offset: int, bar: Bar) -> AsyncGenerator[str]:
    """The result's text, from `offset` on."""
    head, size, spec = result.head, _size(job, result), job.spec
    yield head[offset:]
    offset = max(offset, len(head))
    if offset == size:
        return
    start = offset - head.index(".")
    rest = _streams.digits(job._connection, start, size - offset, spec.value, spec.radix)
    async with aclosing(rest):
        async for piece in rest:
            offset += len(piece)
            if offset < size:
                bar.show("reading", offset / size)
            yield piece


def _mismatch(job: Handle) -> Error:
    words = f"the digits that arrived do not have the digest of job {job.id}"
    return Error("DIGEST_MISMATCH", words, metadata={"job_id": job.id})
