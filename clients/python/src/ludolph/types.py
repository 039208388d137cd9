"""The records that calls return, and the options that they take.

A record has the fields of the contract's message, whose comments say more. Durations are seconds,
times are aware datetimes, and what is unset is None. `pandas.DataFrame` takes a list of records.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, Literal, TypedDict, TypeVar

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Format = Literal[
    "digits", "continued-fraction", "b-file", "b-file-cf", "f32", "f64", "f128", "double-double"
]


class JobOptions(TypedDict, total=False):
    """The keywords of `submit`, `estimate`, `compute` and `download`."""

    value: str
    radix: int
    algorithm: str
    start: int
    verify_with: str
    recompute: bool
    priority: int
    timeout: float | None
    labels: Mapping[str, str]
    request_id: str


class SearchOptions(TypedDict, total=False):
    """The keywords of `search` that leave the type of its result alone."""

    start: int
    limit: int | None
    value: str
    radix: int


class JobFilter(TypedDict, total=False):
    """The keywords of `jobs` and `watch_jobs`. A job must match all of them."""

    states: State | Iterable[State]
    algorithm: str
    value: str
    labels: Mapping[str, str]
    id: str
    request_id: str
    client: str
    hide_cached: bool


@dataclass(frozen=True)
class JobSpec:
    """What a job computes, in canonical spelling."""

    value: str
    digits: int
    radix: int
    start: int
    algorithm: str
    verify_with: str
    recompute: bool
    priority: int
    timeout: float | None


@dataclass(frozen=True)
class Progress:
    """How far an attempt is. `fraction` runs from 0 to 1."""

    phase: str
    fraction: float
    remaining: float | None
    swap_bytes: int


@dataclass(frozen=True)
class PhaseTime:
    """The time that one phase took."""

    phase: str
    duration: float


@dataclass(frozen=True)
class JobResult:
    """A summary of the digits. `digits` is set only for a job with a `start`."""

    head: str
    tail: str
    digits: str
    sha256: str
    cached: bool
    source_job_id: str
    compute_time: float | None
    checks: list[str]
    phases: list[PhaseTime]
    version: str
    kernel: str
    threads: int
    swap_bytes: int
    swap_written_bytes: int


@dataclass(frozen=True)
class JobError:
    """Why a job failed."""

    reason: str
    message: str


@dataclass(repr=False)
class JobStatus:
    """A job at one moment. `Job` and `AsyncJob` add the methods."""

    id: str
    spec: JobSpec
    state: State
    attempt: int
    progress: Progress | None
    saved_fraction: float
    wait_reason: str
    result: JobResult | None
    error: JobError | None
    algorithm: str
    check_caveat: str
    labels: dict[str, str]
    request_id: str
    client: str
    create_time: datetime
    start_time: datetime | None
    end_time: datetime | None

    @property
    def done(self) -> bool:
        """Whether it has succeeded, failed or been cancelled."""
        return self.state not in ("queued", "running")

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        what = f"{self.spec.digits:,} digits of {self.spec.value}"
        return f"<{type(self).__name__} {self.id}: {what}, {self.state}>"


@dataclass(frozen=True)
class Iteration:
    """One step, or a run of steps or terms."""

    first_step: int
    last_step: int
    duration: float
    correct_digits: int
    approximation: str
    upper_bound: str


@dataclass(frozen=True)
class Event:
    """One of `job`, `progress` and `iteration` is set."""

    sequence: int
    time: datetime
    job: JobStatus | None
    progress: Progress | None
    iteration: Iteration | None


_J = TypeVar("_J", bound=JobStatus)


@dataclass(frozen=True)
class Change(Generic[_J]):
    """News from `watch_jobs`. One of its fields is set."""

    job: _J | None = None
    deleted_id: str | None = None
    caught_up: bool = False


@dataclass(frozen=True)
class Estimate:
    """What a job would cost. If `cached`, that need not be spent."""

    spec: JobSpec
    time: float
    memory_bytes: int
    swap_bytes: int
    cached: bool
    check_caveat: str


@dataclass(frozen=True)
class ValueSupport:
    """A value that an algorithm can compute."""

    value: str
    convergence: str
    max_digits: int
    is_default: bool


@dataclass(frozen=True)
class Algorithm:
    """A way to compute some values."""

    name: str
    aliases: list[str]
    description: str
    example: str
    values: list[ValueSupport]


@dataclass(frozen=True)
class CachedValue:
    """A value whose first `digits` digits can be read."""

    value: str
    radix: int
    digits: int
    sha256: str


@dataclass(frozen=True)
class Match:
    """Where a pattern occurs, and the digits on each side of it."""

    position: int
    before: str
    after: str


@dataclass(frozen=True)
class QueuedJob:
    """A job's place among those of its client."""

    id: str
    place: int
    wait_reason: str


@dataclass(frozen=True)
class Queue:
    """How many jobs are in each state, and the first 1,000 that wait."""

    queued: int
    running: int
    succeeded: int
    failed: int
    cancelled: int
    jobs: list[QueuedJob]


@dataclass(frozen=True)
class Worker:
    """A process that runs jobs."""

    id: str
    host: str
    version: str
    kernel: str
    slots: int
    threads: int
    memory_bytes: int
    swap_bytes: int
    swap_used_bytes: int
    start_time: datetime
    job_ids: list[str]


@dataclass(frozen=True)
class Access:
    """What the caller may do, and the name on its token."""

    client: str
    reads_digits: bool
    reads_jobs: bool
    writes: bool
    administers: bool
