"""The service's messages, and their conversion to and from Python's values.

They are built at import from contract.binpb, which `make python-contract` compiles from proto/.
Generated code would tie us to one range of protobuf's versions, and a descriptor does not.
"""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta, timezone
from importlib import resources
from typing import Any, TypeVar, get_args

from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    duration_pb2,
    message_factory,
    timestamp_pb2,
)

from . import types

Message = Any
T = TypeVar("T")


def _load() -> list[Any]:
    # A pool of our own cannot clash with stubs that the program has generated.
    pool = descriptor_pool.DescriptorPool()
    compiled = resources.files("ludolph").joinpath("contract.binpb").read_bytes()
    files = [known.DESCRIPTOR.serialized_pb for known in (duration_pb2, timestamp_pb2)]
    files += [
        it.SerializeToString() for it in descriptor_pb2.FileDescriptorSet.FromString(compiled).file
    ]
    return [pool.AddSerializedFile(file) for file in files]


_FILES = _load()
RPCS = {
    rpc.name: rpc
    for file in _FILES
    for service in file.services_by_name.values()
    for rpc in service.methods
}
# Every class is held here: protobuf 4 crashes if one is collected while its messages are in use.
MESSAGES: dict[str, Message] = {
    name: message_factory.GetMessageClass(descriptor)
    for file in _FILES
    for name, descriptor in file.message_types_by_name.items()
}
RECORDS: dict[str, Any] = {
    **vars(types),
    "Job": types.JobStatus,
    "GetQueueResponse": types.Queue,
    "GetAccessResponse": types.Access,
}
_EPOCH = datetime.fromtimestamp(0, timezone.utc)


def message(name: str, /, **fields: Any) -> Message:
    kind = MESSAGES[name]
    for key, value in fields.items():
        field = kind.DESCRIPTOR.fields_by_name.get(key)
        if field is None:
            raise TypeError(f"unexpected keyword argument {key!r}")
        if value is not None and field.type in (field.TYPE_UINT32, field.TYPE_UINT64):
            fields[key] = natural(key, value)
        elif field.type == field.TYPE_STRING and not isinstance(value, str | list | None):
            raise TypeError(f"{key} must be a str, not {type(value).__name__}")
    return kind(**fields)


def natural(name: str, number: Any) -> int:
    """Takes 1e6 and NumPy's integers too."""
    try:
        is_whole = isinstance(number, float) and number.is_integer()
        whole = int(number) if is_whole else operator.index(number)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {number!r}") from None
    if not 0 <= whole < 2**64:
        raise ValueError(f"{name} is out of range: {number!r}")
    return whole


def submit_request(digits: int, options: types.JobOptions) -> Message:
    spec: dict[str, Any] = dict(options)
    labels, request_id = spec.pop("labels", None), spec.pop("request_id", None)
    if spec.get("timeout") is not None:
        seconds, nanos = divmod(round(spec["timeout"] * 1e9), 10**9)
        spec["timeout"] = {"seconds": seconds, "nanos": nanos}
    job = message("JobSpec", digits=digits, **spec)
    return message("SubmitJobRequest", spec=job, labels=labels, request_id=request_id)


def filter_request(name: str, filters: types.JobFilter) -> Message:
    fields: dict[str, Any] = dict(filters)
    states = fields.get("states") or []
    fields["states"] = []
    for state in [states] if isinstance(states, str) else states:
        if state not in get_args(types.State):
            raise ValueError(f"{state!r} is not among the states {get_args(types.State)}")
        fields["states"].append(f"JOB_STATE_{state.upper()}")
    fields["labels"] = [f"{key}={value}" for key, value in (fields.get("labels") or {}).items()]
    return message(name, **fields)


def record(kind: type[T], source: Message) -> T:
    fields = dataclasses.fields(kind)  # type: ignore[arg-type]
    return kind(**{field.name: read(source, field.name) for field in fields})


def read(source: Message, name: str) -> Any:
    field, value = source.DESCRIPTOR.fields_by_name[name], getattr(source, name)
    if field.enum_type:
        known = field.enum_type.values_by_number.get(value)
        return known.name.removeprefix("JOB_STATE_").lower() if known else str(value)
    if field.has_presence and not source.HasField(name):
        return None
    return _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence):
        return [_plain(item) for item in value]
    match value.DESCRIPTOR.name:
        case "Duration":
            return value.seconds + value.nanos / 1e9
        case "Timestamp":
            return _EPOCH + timedelta(seconds=value.seconds, microseconds=value.nanos // 1000)
        case name:
            return record(RECORDS[name], value)
