"""The blocking client. It runs the same coroutines on the caller's thread, with no event loop."""

from __future__ import annotations

import functools
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

import grpc

from . import _job
from ._calls import Base, Calls
from ._connection import Connection
from ._contract import Message
from ._target import Target
from .types import Match, SearchOptions

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

P = ParamSpec("P")
T = TypeVar("T")


class _BlockingConnection(Connection):
    def __init__(self, target: Target, patience: float) -> None:
        super().__init__(target, patience)
        self._channels: dict[str, grpc.Channel] = {}

    def _channel(self, address: str) -> grpc.Channel:
        target = self.target
        # Of two threads that make a channel at once, both use the one that is stored first.
        return self._channels.get(address) or self._channels.setdefault(
            address,
            grpc.secure_channel(address, target.credentials, target.options)
            if target.credentials
            else grpc.insecure_channel(address, target.options),
        )

    async def _reply(self, call: Any) -> Message:
        return call

    async def _replies(self, call: Any) -> AsyncGenerator[Message]:
        for reply in call:
            yield reply

    async def _close(self) -> None:
        while self._channels:
            self._channels.popitem()[1].close()

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)  # noqa: ASYNC251

    async def offload(self, work: Callable[[], T]) -> T:
        return work()


def _finish(work: Awaitable[T]) -> T:
    try:
        next(work.__await__())
    except StopIteration as end:
        result: T = end.value
        return result
    raise AssertionError("a blocking call was suspended")


def _call(method: Callable[Concatenate[Any, P], Awaitable[T]]) -> Callable[Concatenate[Any, P], T]:
    @functools.wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return _finish(method(self, *args, **kwargs))

    return call


def _iterate(
    method: Callable[Concatenate[Any, P], AsyncGenerator[T]],
) -> Callable[Concatenate[Any, P], Generator[T]]:
    @functools.wraps(method)
    def iterate(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> Generator[T]:
        items = method(self, *args, **kwargs)
        try:
            while True:
                yield _finish(anext(items))
        except StopAsyncIteration:
            return
        finally:
            _finish(items.aclose())

    return iterate


class Job(_job.Handle):
    """A job on the server, with the fields of `types.JobStatus`.

    They change when it is refreshed or cancelled, and when a method has seen it finish.
    """

    refresh = _call(_job.refresh)
    cancel = _call(_job.cancel)
    delete = _call(_job.delete)
    events = _iterate(_job.events)
    iterations = _call(_job.iterations)
    wait = _call(_job.wait)
    text = _call(_job.text)
    download = _call(_job.download)


class _Calls(Calls[Job]):
    pass


class _Search(Protocol):
    """The overloads of `Calls.search`, which a type checker cannot follow through `_call`."""

    @overload
    def __call__(self, pattern: str, **options: Unpack[SearchOptions]) -> list[int]: ...

    @overload
    def __call__(
        self, pattern: str, *, context: int, **options: Unpack[SearchOptions]
    ) -> list[Match]: ...


class Client(Base[Job]):
    """A connection to a server. Threads may share it."""

    _job_class = Job
    _connection_class = _BlockingConnection

    compute = _call(_Calls.compute)
    evaluate = _call(_Calls.evaluate)
    holds = _call(_Calls.holds)
    download = _call(_Calls.download)
    submit = _call(_Calls.submit)
    estimate = _call(_Calls.estimate)
    job = _call(_Calls.job)
    jobs = _iterate(_Calls.jobs)
    watch_jobs = _iterate(_Calls.watch_jobs)
    queue = _call(_Calls.queue)
    workers = _call(_Calls.workers)
    algorithms = _call(_Calls.algorithms)
    access = _call(_Calls.access)
    digits = _call(_Calls.digits)
    digit_values = _call(_Calls.digit_values)
    stream = _iterate(_Calls.stream)
    ranges = _call(_Calls.ranges)
    search = cast(_Search, _call(_Calls.search))
    counts = _call(_Calls.counts)
    sha256 = _call(_Calls.sha256)
    values = _call(_Calls.values)
    delete_value = _call(_Calls.delete_value)
    close = _call(_Calls.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
