"""The caller's place in a trace, which a submit passes on."""

from __future__ import annotations

import os
import re
import sys


def metadata() -> tuple[tuple[str, str], ...]:
    """A W3C `traceparent`, of the current OpenTelemetry span or else from $TRACEPARENT."""
    parent = os.environ.get("TRACEPARENT", "")
    # A program that has not imported OpenTelemetry has no span.
    trace = sys.modules.get("opentelemetry.trace")
    if trace and (span := trace.get_current_span().get_span_context()).is_valid:
        parent = f"00-{span.trace_id:032x}-{span.span_id:016x}-{span.trace_flags:02x}"
    # A stray character would make gRPC refuse the whole call. The server checks the rest.
    return (("traceparent", parent),) if re.fullmatch("[0-9a-f-]{55}", parent) else ()
