"""The package's only exception class."""

from __future__ import annotations

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2


class Error(Exception):
    """A refusal, a job that did not succeed, or a server that cannot be reached.

    Attributes:
        reason: A stable name, such as "JOB_NOT_FOUND". Where the service gave none, it is `code`.
        message: The cause, in words.
        code: The gRPC status, such as "NOT_FOUND". None if no call failed.
        metadata: The facts in the message, such as `limit`, `available` or `job_id`.
        retry_after: Seconds to wait, if waiting helps.
    """

    def __init__(
        self,
        reason: str,
        message: str,
        code: str | None = None,
        metadata: dict[str, int | str] | None = None,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message
        self.code = code
        self.metadata = metadata or {}
        self.retry_after = retry_after

    def __str__(self) -> str:
        return f"{self.reason}: {self.message}"


def from_rpc(failure: grpc.RpcError) -> Error:
    code = failure.code().name
    reason, metadata, retry_after = code, {}, None
    info, retry = error_details_pb2.ErrorInfo(), error_details_pb2.RetryInfo()
    trailers = dict(iter(failure.trailing_metadata() or ()))  # type: ignore[arg-type, var-annotated]
    try:
        status = status_pb2.Status.FromString(trailers.get("grpc-status-details-bin", b""))
        for detail in status.details:
            if detail.Unpack(info):
                reason = info.reason
                metadata = {k: int(v) if v.isdecimal() else v for k, v in info.metadata.items()}
            elif detail.Unpack(retry):
                retry_after = retry.retry_delay.ToNanoseconds() / 1e9
    except DecodeError:
        pass  # The code and the message still say what happened.
    return Error(reason, failure.details() or "the call failed", code, metadata, retry_after)
