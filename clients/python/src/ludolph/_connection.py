"""Calls that outlast a server's restart.

The client's logic is written once, as coroutines that await only a `Connection`. The asyncio
connection suspends them. The blocking one never does, so they run without an event loop.
"""

from __future__ import annotations

import logging
import random
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any, TypeVar

import grpc

from . import _private, _trace
from ._contract import MESSAGES, RPCS, Message, message
from ._error import Error, from_rpc
from ._target import MIN_TOKEN_LENGTH, Target

T = TypeVar("T")

# A server that has never answered gets only this long, since its address is probably wrong.
_FIRST_PATIENCE = 2.0
# A stream that lasts this long ends an outage, even if it has sent no reply.
_STABLE_SECONDS = 60.0
_HOW_TO_GET_A_SERVER = (
    ". Start a server with `ludolph serve`, or leave LUDOLPH_SERVER unset and use"
    f" ludolph.Client.local(), which starts its own. For either, {_private.HOW_TO_INSTALL}"
)
_log = logging.getLogger("ludolph")


class Connection(ABC):
    def __init__(self, target: Target, patience: float) -> None:
        if not patience >= 0:
            raise ValueError(f"patience must be 0 or more seconds, not {patience!r}")
        self.target = target
        self.patience = patience
        self.answered = False
        self._closed = False

    @abstractmethod
    def _channel(self, address: str) -> Any: ...

    @abstractmethod
    async def _reply(self, call: Any) -> Message: ...

    @abstractmethod
    def _replies(self, call: Any) -> AsyncGenerator[Message]: ...

    @abstractmethod
    async def _close(self) -> None: ...

    @abstractmethod
    async def sleep(self, seconds: float) -> None: ...

    @abstractmethod
    async def offload(self, work: Callable[[], T]) -> T:
        """Runs work that would hold up an event loop."""

    async def close(self) -> None:
        self._closed = True
        await self._close()

    async def ask(self, rpc: str, /, **fields: Any) -> Message:
        return await self.call(rpc, message(f"{rpc}Request", **fields))

    async def once(self, rpc: str, request: Message, deadline: float | None = None) -> Message:
        try:
            reply = await self._reply(await self._start(rpc, request, deadline))
        except grpc.RpcError as failure:
            raise self._error(failure) from None
        self.answered = True
        return reply

    async def call(self, rpc: str, request: Message) -> Message:
        """Repeats a call, which must be safe to repeat, until it is answered."""
        backoff = _Backoff(self, None)
        while True:
            try:
                return await self.once(rpc, request)
            except Error as error:
                is_repeat = backoff.since is not None
                if is_repeat and rpc.startswith("Delete") and error.code == "NOT_FOUND":
                    return None  # An earlier try did it, and its reply was lost.
                await backoff.pause(error)

    async def pages(self, rpc: str, request: Message, field: str) -> AsyncGenerator[Message]:
        while True:
            page = await self.call(rpc, request)
            for item in getattr(page, field):
                yield item
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def stream(
        self, rpc: str, request: Message, deadline: float | None = None
    ) -> AsyncGenerator[Message | Error]:
        """Yields replies, and an `Error` for each break after which it reconnects.

        It then sends `request` again, so the caller must keep its position in that message.
        """
        backoff = _Backoff(self, deadline)
        while True:
            opened = time.monotonic()
            call = await self._start(rpc, request, deadline)
            try:
                async with aclosing(self._replies(call)) as replies:
                    async for reply in replies:
                        self.answered, backoff.since = True, None
                        yield reply
                return
            except grpc.RpcError as failure:
                error = self._error(failure)
            finally:
                call.cancel()
            if time.monotonic() - opened > _STABLE_SECONDS:
                backoff.since = None
            await backoff.pause(error)
            yield error

    async def _start(self, rpc: str, request: Message, deadline: float | None) -> Any:
        if self._closed:
            raise ValueError("the client is closed")
        address = self.target.address or _private.server.address()
        channel = self._channel(address or await self.offload(_private.server.start))
        method = RPCS[rpc]
        is_stream = rpc.startswith(("Watch", "Stream"))
        stub = (channel.unary_stream if is_stream else channel.unary_unary)(
            f"{self.target.prefix}/{method.containing_service.full_name}/{rpc}",
            request_serializer=bytes,
            response_deserializer=MESSAGES[method.output_type.name].FromString,
        )
        timeout = None if deadline is None else max(0.0, deadline - time.monotonic())
        body = request.SerializeToString()
        metadata = self.target.metadata + (_trace.metadata() if rpc == "SubmitJob" else ())
        return stub(body, timeout=timeout, metadata=metadata)

    def _error(self, failure: grpc.RpcError) -> Error:
        error, token = from_rpc(failure), self.target.token
        # The token is hidden, since the server quotes a wrong argument and a proxy may quote a header.
        if len(token) >= MIN_TOKEN_LENGTH:
            error.message = error.message.replace(token, "***")
            error.args = error.reason, error.message
        return error


class _Backoff:
    """Paces the retries of one call, and decides when to give up."""

    def __init__(self, connection: Connection, deadline: float | None) -> None:
        self._connection = connection
        self._deadline = deadline
        self.since: float | None = None

    async def pause(self, error: Error) -> None:
        """Returns when it is time to try again, or raises `error` if that is of no use."""
        connection, now = self._connection, time.monotonic()
        if error.reason != error.code:
            connection.answered = True
        elif error.code == "UNAVAILABLE":
            error.message = f"cannot reach {connection.target.url}: {error.message}"
            if "WRONG_VERSION_NUMBER" in error.message:
                error.message += ". It does not speak TLS: use http://, or start it with --tls-cert"
            elif "Connection refused" in error.message and not connection.answered:
                error.message += _HOW_TO_GET_A_SERVER
        patience = connection.patience
        if not connection.answered:
            patience = min(patience, _FIRST_PATIENCE)

        waited = 0.0 if self.since is None else now - self.since
        # The jitter keeps a restarted server's clients from all returning at once.
        delay = (error.retry_after or min(max(waited / 2, 0.1), 1.5)) * random.uniform(1, 1.3)
        if not _is_transient(error) or waited + delay > patience:
            raise error
        if self.since is None:
            self.since = now
            if connection.answered:
                _log.warning("%s; trying again for up to %g s", error, patience)
        if self._deadline is not None and self._deadline <= now + delay:
            await connection.sleep(max(0.0, self._deadline - now))
            raise Error("DEADLINE_EXCEEDED", f"the time ran out after {error}", "DEADLINE_EXCEEDED")
        await connection.sleep(delay)


def _is_transient(error: Error) -> bool:
    # A stream that was reset is INTERNAL or CANCELLED, with no reason from the service.
    is_reset = error.reason in ("INTERNAL", "CANCELLED")
    return error.code == "UNAVAILABLE" or error.retry_after is not None or is_reset
