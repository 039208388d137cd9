"""The three streams, each of which resumes after a broken connection."""

from __future__ import annotations

from collections.abc import AsyncGenerator
from contextlib import aclosing

from ._connection import Connection
from ._contract import Message, message, record
from ._error import Error
from .types import Event, JobStatus


async def events(
    connection: Connection, id: str, after: int, deadline: float | None
) -> AsyncGenerator[Event]:
    """Yields each event once, and starts over only if the database has lost some.

    The server notices such a loss only within one stream. So a new stream starts one event early,
    and if that event is not the one that we saw, history was lost.
    """
    while True:
        request = message("WatchJobRequest", id=id, after_sequence=max(after - 1, 0))
        seen_at, resumed, finished = None, after > 0, False
        async with aclosing(connection.stream("WatchJob", request, deadline)) as replies:
            async for reply in replies:
                if isinstance(reply, Error):
                    resumed = True
                    if finished or reply.reason == "HISTORY_LOST":
                        break
                    continue
                event = record(Event, reply.event)
                if event.sequence > after:
                    yield event
                elif seen_at not in (None, event.time):
                    break
                after, seen_at = event.sequence, event.time
                request.after_sequence = after - 1
                finished = event.job is not None and event.job.done
        if finished:
            return
        if not resumed:
            raise Error("DATA_LOSS", f"the events of job {id} ended before the job did")
        after = 0


async def changes(connection: Connection, request: Message) -> AsyncGenerator[Message]:
    """WatchJobs. After a break it also says what became of the jobs that were unfinished."""
    unfinished: set[str] = set()
    unconfirmed: set[str] = set()
    async with aclosing(connection.stream("WatchJobs", request)) as replies:
        async for reply in replies:
            if isinstance(reply, Error):
                unconfirmed |= unfinished
                continue
            id = reply.deleted_id or reply.job.id
            unconfirmed.discard(id)
            if reply.HasField("job") and not record(JobStatus, reply.job).done:
                unfinished.add(id)
            else:
                unfinished.discard(id)
            while reply.caught_up and unconfirmed:
                id = unconfirmed.pop()
                unfinished.discard(id)
                yield await _current_state(connection, id)
            yield reply


async def _current_state(connection: Connection, id: str) -> Message:
    try:
        return message("WatchJobsResponse", job=(await connection.ask("GetJob", id=id)).job)
    except Error as error:
        if error.reason != "JOB_NOT_FOUND":
            raise
        return message("WatchJobsResponse", deleted_id=id)


async def digits(
    connection: Connection, start: int, count: int | None, value: str, radix: int
) -> AsyncGenerator[str]:
    """Yields exactly the range, in pieces."""
    rest = message("StreamDigitsRequest", start=start, count=count, value=value, radix=radix)
    async with aclosing(connection.stream("StreamDigits", rest)) as pieces:
        async for piece in pieces:
            if isinstance(piece, Error):
                if rest.HasField("count") and rest.count == 0:
                    return
                continue
            # The first piece fixes the end, so that a cache that grows during a break does not move it.
            if not rest.HasField("count"):
                rest.count = piece.available + 1 - rest.start
            text = piece.digits
            if piece.start != rest.start or len(text) > rest.count:
                raise Error("DATA_LOSS", "the server sent digits that were not asked for")
            rest.start += len(text)
            rest.count -= len(text)
            yield text
    if rest.count:
        raise Error("DATA_LOSS", f"the digits ended early, at position {rest.start - 1}")
