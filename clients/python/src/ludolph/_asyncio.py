"""The client for asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator, Callable
from typing import TYPE_CHECKING, Any, TypeVar

import grpc

from . import _job
from ._calls import Calls
from ._connection import Connection
from ._contract import Message
from ._target import Target

if TYPE_CHECKING:
    from typing_extensions import Self

T = TypeVar("T")


class _AsyncConnection(Connection):
    def __init__(self, target: Target, patience: float) -> None:
        super().__init__(target, patience)
        # A channel works only in the event loop that made it, so each loop gets its own.
        self._channels: dict[tuple[asyncio.AbstractEventLoop, str], grpc.aio.Channel] = {}

    def _channel(self, address: str) -> grpc.aio.Channel:
        key, target = (asyncio.get_running_loop(), address), self.target
        if key not in self._channels:
            self._channels[key] = (
                grpc.aio.secure_channel(address, target.credentials, target.options)
                if target.credentials
                else grpc.aio.insecure_channel(address, target.options)
            )
        return self._channels[key]

    async def _reply(self, call: Any) -> Message:
        await self._close_stale_channels()
        return await call

    async def _replies(self, call: Any) -> AsyncGenerator[Message]:
        await self._close_stale_channels()
        while (reply := await call.read()) is not grpc.aio.EOF:
            yield reply

    async def _close_stale_channels(self) -> None:
        for loop, address in list(self._channels):
            if loop.is_closed() and (channel := self._channels.pop((loop, address), None)):
                await channel.close(None)

    async def _close(self) -> None:
        while self._channels:
            await self._channels.popitem()[1].close(None)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def offload(self, work: Callable[[], T]) -> T:
        thread = asyncio.ensure_future(asyncio.to_thread(work))
        try:
            return await asyncio.shield(thread)
        finally:
            # A thread cannot be cancelled, so we wait for it: its file must stay locked until it ends.
            await asyncio.wait([thread])


class AsyncJob(_job.Handle):
    """A `Job` whose methods are awaited."""

    refresh = _job.refresh
    cancel = _job.cancel
    delete = _job.delete
    events = _job.events
    iterations = _job.iterations
    wait = _job.wait
    text = _job.text
    download = _job.download


class AsyncClient(Calls[AsyncJob]):
    """A `Client` whose methods are awaited, or iterated with `async for`."""

    _job_class = AsyncJob
    _connection_class = _AsyncConnection

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
