"""A client's methods, which `AsyncClient` inherits and `Client` wraps."""

from __future__ import annotations

import os
import reprlib
import time
import uuid
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable, Mapping
from contextlib import aclosing, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from . import _job, _streams
from ._connection import Connection
from ._contract import Message, filter_request, message, natural, read, record, submit_request
from ._error import Error
from ._job import J
from ._partial import Partial
from ._target import PRIVATE, StrPath, resolve
from .types import (
    Access,
    Algorithm,
    CachedValue,
    Change,
    Estimate,
    Format,
    JobFilter,
    JobOptions,
    Match,
    Queue,
    SearchOptions,
    Worker,
)

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

T = TypeVar("T")

# The server's limits for one call.
_MAX_DIGITS = 1_000_000
_MAX_BATCH_DIGITS = 4_000_000
_MAX_RANGES = 10_000
_MAX_MATCHES = 10_000
_MAX_VALUES = 100_000
_MAX_VALUE_BYTES = 1_000_000

_CANCEL_SECONDS = 5.0
_DIGIT_VALUES = bytes.maketrans(b"0123456789abcdef", bytes(range(16)))


class Base(Generic[J]):
    _job_class: type[J]
    _connection_class: type[Connection]

    def __init__(
        self,
        server: str | None = None,
        *,
        token: str | None = None,
        tls_ca: StrPath | None = None,
        tls_cert: StrPath | None = None,
        tls_key: StrPath | None = None,
        patience: float = 300.0,
        compress: bool = False,
    ) -> None:
        """The first call connects.

        Args:
            server: HOST:PORT or a URL. The default is $LUDOLPH_SERVER, or localhost:50051.
            token: The default is $LUDOLPH_TOKEN.
            tls_ca: A PEM file of authorities. The default is $LUDOLPH_TLS_CA, or the system's.
            tls_cert: A client certificate.
            tls_key: Its key.
            patience: For how many seconds a call is tried again, while the server is away or says
                that waiting helps. With 0, each call is sent once.
            compress: Asks for compressed digits, which pays on a slow link.
        """
        target = resolve(server, token, tls_ca, tls_cert, tls_key, compress)
        self._connection = self._connection_class(target, patience)

    @classmethod
    def local(cls, *, patience: float = 300.0) -> Self:
        """A client that needs no set-up. Like a command, it calls $LUDOLPH_SERVER if that is set.

        Otherwise its first call starts a private server on the default database. All of this program's
        clients share that server. It ends with the program, and then cancels its unfinished jobs.
        """
        if os.environ.get("LUDOLPH_SERVER"):
            return cls(patience=patience)
        client = cls.__new__(cls)
        client._connection = cls._connection_class(PRIVATE, patience)
        return client

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._connection.target.url}>"

    def _handle(self, job: Message) -> J:
        return _job.handle(self._job_class, self._connection, job)


class Calls(Base[J]):
    async def close(self) -> None:
        """Ends the connection. Jobs go on."""
        await self._connection.close()

    async def submit(self, digits: int, **options: Unpack[JobOptions]) -> J:
        """Queues a job for so many digits after the point. A retry never makes a second job.

        Args:
            value: A constant or an expression, such as "e" or "sin(1)/2". The default is "pi".
            radix: From 2 to 16. The default is 10.
            algorithm: A name from `algorithms`. The default is the fastest.
            start: With radix 16, the position of up to 32 digits of pi, without the earlier ones.
            verify_with: A second algorithm that must agree. With `start`, only "none" turns it off.
            recompute: Run even if the cache could answer.
            priority: Higher runs first.
            timeout: Seconds after which an attempt fails the job.
            labels: Your own tags, to find the job by.
            request_id: Gives the same job again, also in a later run of your program.
        """
        reply = await _submit(self._connection, _idempotent_request(digits, options))
        return self._handle(reply.job)

    async def estimate(self, digits: int, **options: Unpack[JobOptions]) -> Estimate:
        """Checks and prices what `submit` would do, and stores nothing."""
        request = submit_request(digits, options)
        request.validate_only = True
        reply = await _submit(self._connection, request)
        return Estimate(
            spec=read(reply.job, "spec"),
            time=read(reply.estimate, "time"),
            memory_bytes=reply.estimate.memory_bytes,
            swap_bytes=reply.estimate.swap_bytes,
            cached=reply.cached,
            check_caveat=reply.job.check_caveat,
        )

    async def compute(
        self, digits: int, *, progress: bool | None = None, **options: Unpack[JobOptions]
    ) -> str:
        """Gives a number such as "3.14159", checked against its digest. It takes `submit`'s options.

        An interruption cancels the job, unless you gave it a `request_id` to come back to.
        """
        return await _run(self, digits, options, lambda job: _job.text(job, progress=progress))

    async def evaluate(
        self,
        values: str | Iterable[str],
        digits: int = 50,
        *,
        radix: int = 10,
        round: bool = False,
        significant: bool = False,
        format: Format = "digits",
    ) -> list[str]:
        """Gives the text of each value, in order. It makes no job and stores nothing.

        The first value that fails raises `Error`, with its `index` and `value` in `metadata`.

        Args:
            values: Expressions such as "sqrt(2)". A single str counts as a list of one.
            digits: Digits after the point, significant digits, or terms of a continued fraction.
            radix: From 2 to 16.
            round: Gives the nearest number, with a tie to even. Otherwise digits are truncated.
            significant: Counts `digits` from the first that is not zero.
            format: A continued fraction, the lines of an OEIS b-file, or a hex float.
        """
        values = [values] if isinstance(values, str) else list(values)
        form = {"radix": radix, "round": round, "significant": significant, "format": format}
        return [it.text for it in await _evaluate(self._connection, values, digits, form)]

    async def holds(self, equation: str, digits: int = 50, *, radix: int = 10) -> bool:
        """Whether the sides of "A = B" differ by less than radix^-digits. Either answer is proven."""
        [result] = await _evaluate(self._connection, [equation], digits, {"radix": radix})
        if not result.HasField("holds"):
            raise ValueError(f"{equation!r} is not an equation of the form A = B")
        return bool(result.holds)

    async def download(
        self,
        path: StrPath,
        digits: int,
        *,
        progress: bool | None = None,
        **options: Unpack[JobOptions],
    ) -> Path:
        """Like `compute`, but into a file that appears whole or not at all.

        The digits go to PATH.part, which a later call resumes, and get their name once their digest is
        right.
        """
        # The file is opened first, so that a bad path fails before a long computation.
        with closing(Partial(path)) as partial:
            await _run(self, digits, options, lambda job: _job.save(job, partial, progress))
        return Path(path)

    async def job(self, id: str) -> J:
        """The job with this id."""
        return self._handle((await self._connection.ask("GetJob", id=id)).job)

    async def jobs(
        self, *, by_end: bool = False, **filters: Unpack[JobFilter]
    ) -> AsyncGenerator[J]:
        """Yields the jobs that match all filters, newest first, and fetches pages as it goes.

        The filters are states, algorithm, value, labels, id, request_id, client and hide_cached.
        With `by_end` it yields only finished jobs, the one that ended last first.
        """
        request = filter_request("ListJobsRequest", filters)
        request.by_end = by_end
        async with aclosing(self._connection.pages("ListJobs", request, "jobs")) as found:
            async for one in found:
                yield self._handle(one)

    async def watch_jobs(self, **filters: Unpack[JobFilter]) -> AsyncGenerator[Change[J]]:
        """Yields the unfinished jobs, `caught_up`, and then each change, with the filters of `jobs`.

        After a break it does so again, and adds what became of the jobs that were unfinished. It misses
        a job that both began and ended meanwhile.
        """
        request = filter_request("WatchJobsRequest", filters)
        async with aclosing(_streams.changes(self._connection, request)) as changes:
            async for change in changes:
                changed = self._handle(change.job) if change.HasField("job") else None
                yield Change(changed, change.deleted_id or None, change.caught_up)

    async def queue(self) -> Queue:
        """Counts the jobs in each state, and says where the queued ones stand."""
        return record(Queue, await self._connection.ask("GetQueue"))

    async def workers(self) -> list[Worker]:
        """The live processes that run jobs."""
        found = self._connection.pages("ListWorkers", message("ListWorkersRequest"), "workers")
        return [record(Worker, worker) async for worker in found]

    async def algorithms(self) -> list[Algorithm]:
        """The algorithms, their values, and the most digits that this server accepts."""
        reply = await self._connection.ask("ListAlgorithms")
        return [record(Algorithm, algorithm) for algorithm in reply.algorithms]

    async def access(self) -> Access:
        """What this client may do, and the name on its token."""
        return record(Access, await self._connection.ask("GetAccess"))

    async def digits(
        self, start: int, count: int | None = None, *, value: str = "pi", radix: int = 10
    ) -> str:
        """Reads cached digits, without a `count` to their end. Position 1 is the first after the point.

        Like every read, it never computes: past the cache, the reason is DIGITS_NOT_CACHED.
        """
        if count is None or natural("count", count) > _MAX_DIGITS:
            pieces = _streams.digits(self._connection, start, count, value, radix)
            return "".join([piece async for piece in pieces])
        ask = self._connection.ask("GetDigits", start=start, count=count, value=value, radix=radix)
        return str((await ask).digits)

    async def digit_values(
        self, start: int, count: int | None = None, *, value: str = "pi", radix: int = 10
    ) -> bytes:
        """What `digits` gives, as one byte from 0 to 15 for each, for `numpy.frombuffer(…, "uint8")`."""
        pieces = _streams.digits(self._connection, start, count, value, radix)
        return b"".join([piece.encode().translate(_DIGIT_VALUES) async for piece in pieces])

    def stream(
        self, start: int, count: int | None = None, *, value: str = "pi", radix: int = 10
    ) -> AsyncGenerator[str]:
        """Yields what `digits` gives, in pieces, and goes on after a restart."""
        return _streams.digits(self._connection, start, count, value, radix)

    async def ranges(
        self, ranges: Iterable[tuple[int, int]], *, value: str = "pi", radix: int = 10
    ) -> list[str]:
        """Reads any number of (start, count) ranges, in as few calls as the server allows."""
        asked = [
            {"start": natural("start", start), "count": natural("count", count)}
            for start, count in ranges
        ]
        found: list[str] = []
        for batch in _batches(asked, _MAX_RANGES, lambda it: it["count"], _MAX_BATCH_DIGITS):
            reply = await self._connection.ask(
                "BatchGetDigits", ranges=batch, value=value, radix=radix
            )
            found += reply.digits
        return found

    @overload
    async def search(self, pattern: str, **options: Unpack[SearchOptions]) -> list[int]: ...

    @overload
    async def search(
        self, pattern: str, *, context: int, **options: Unpack[SearchOptions]
    ) -> list[Match]: ...

    async def search(
        self,
        pattern: str,
        *,
        context: int | None = None,
        start: int = 0,
        limit: int | None = 1,
        value: str = "pi",
        radix: int = 10,
    ) -> list[int] | list[Match]:
        """Where a run of digits occurs in the cache: up to `limit` positions, or with None all.

        With `context` it gives a `Match` for each, which has so many digits on each side.
        """
        request = message(
            "SearchDigitsRequest",
            pattern=pattern,
            context=context,
            start=start,
            value=value,
            radix=radix,
        )
        most = 2**64 if limit is None else natural("limit", limit)
        found: list[Any] = []
        while len(found) < most:
            request.max_matches = min(most - len(found), _MAX_MATCHES)
            reply = await self._connection.call("SearchDigits", request)
            if context is not None and len(reply.matches) != len(reply.positions):
                raise Error("SERVER_TOO_OLD", "the server ignored the search's context")
            found += reply.positions if context is None else read(reply, "matches")
            if len(reply.positions) < request.max_matches:
                break
            request.start = reply.positions[-1] + 1
        return found

    async def counts(
        self, start: int, count: int, *, value: str = "pi", radix: int = 10
    ) -> list[int]:
        """How often each digit occurs in a range, from 0 up."""
        ask = self._connection.ask(
            "CountDigits", start=start, count=count, value=value, radix=radix
        )
        return list((await ask).counts)

    async def sha256(self, start: int, count: int, *, value: str = "pi", radix: int = 10) -> str:
        """The digest, in hex, of what `digits` gives for a range."""
        ask = self._connection.ask("HashDigits", start=start, count=count, value=value, radix=radix)
        return str((await ask).sha256)

    async def values(self, value: str = "") -> list[CachedValue]:
        """What is cached, of all values or of one."""
        request = message("ListValuesRequest", value=value)
        found = self._connection.pages("ListValues", request, "values")
        return [record(CachedValue, value) async for value in found]

    async def delete_value(self, value: str, *, radix: int = 10) -> None:
        """Drops a value's cached digits."""
        await self._connection.ask("DeleteValue", value=value, radix=radix)


async def _evaluate(
    connection: Connection, values: list[str], digits: int, form: Mapping[str, object]
) -> list[Message]:
    # The contract reads zero as its default, which is not what a caller who computed 0 expects.
    if natural("digits", digits) == 0:
        raise ValueError("digits must be 1 or more")
    for value in values:
        if not isinstance(value, str):
            raise TypeError(f"a value must be a str, not {type(value).__name__}")
    results: list[Message] = []
    # In a request, a value's tag and length take up to four bytes.
    for batch in _batches(values, _MAX_VALUES, lambda it: len(it.encode()) + 4, _MAX_VALUE_BYTES):
        reply = await connection.ask("Evaluate", values=batch, digits=digits, **form)
        for value, result in zip(batch, reply.results, strict=True):
            if result.HasField("error"):
                index, error = len(results), result.error
                words = f"the value {reprlib.repr(value)} at index {index}: {error.message}"
                raise Error(error.reason, words, metadata={"index": index, "value": value})
            results.append(result)
    return results


def _batches(
    items: list[T], most_items: int, size: Callable[[T], int], most_size: int
) -> list[list[T]]:
    """An item that is too large has a batch of its own, which the server refuses with its reason."""
    batches: list[list[T]] = []
    room = 0
    for item in items:
        if not batches or size(item) > room or len(batches[-1]) == most_items:
            batches.append([])
            room = most_size
        batches[-1].append(item)
        room -= size(item)
    return batches


def _idempotent_request(digits: int, options: JobOptions) -> Message:
    request = submit_request(digits, options)
    request.request_id = request.request_id or str(uuid.uuid4())
    return request


async def _submit(connection: Connection, request: Message) -> Message:
    reply = await connection.call("SubmitJob", request)
    # A server ignores fields that it does not know, and would then compute other digits.
    if _digit_range(reply.job.spec) != _digit_range(request.spec):
        if reply.job.id:
            with suppress(Error):
                await connection.ask("CancelJob", id=reply.job.id)
        raise Error("SERVER_TOO_OLD", "the server ignored a field of the job's spec")
    return reply


def _digit_range(spec: Message) -> tuple[int, int, int]:
    """The spec's texts cannot be compared, since the server respells them."""
    return spec.start, spec.digits, spec.radix or 10


async def _run(
    client: Base[J], digits: int, options: JobOptions, use: Callable[[J], Awaitable[T]]
) -> T:
    """Submits a job and uses it. An interruption cancels it, unless the caller named the request."""
    connection, request, job = client._connection, _idempotent_request(digits, options), None
    try:
        job = client._handle((await _submit(connection, request)).job)
        return await use(job)
    except BaseException as cause:
        is_interruption = not isinstance(cause, Exception | GeneratorExit)
        if is_interruption and not options.get("request_id") and not (job and job.done):
            deadline = time.monotonic() + _CANCEL_SECONDS
            with suppress(Error, ValueError):
                # If the job's id has not arrived yet, sending the same request again returns it.
                id = (job or (await connection.once("SubmitJob", request, deadline)).job).id
                await connection.once("CancelJob", message("CancelJobRequest", id=id), deadline)
        raise
