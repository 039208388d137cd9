"""A progress bar, for a terminal or a notebook. It is gone when the work is done."""

from __future__ import annotations

import html
import os
import sys
import time
from datetime import timedelta
from typing import Any

_CELLS = 20
_REDRAW_SECONDS = 0.1


class Bar:
    """Shows nothing. Its subclasses draw."""

    _phase = ""
    _drawn_at = 0.0

    def show(self, phase: str, fraction: float, remaining: float | None = None) -> None:
        now = time.monotonic()
        if phase == self._phase and now - self._drawn_at < _REDRAW_SECONDS:
            return
        self._phase, self._drawn_at = phase, now
        left = f"{timedelta(seconds=round(remaining))} left, " if remaining else ""
        words = "".join(filter(str.isprintable, phase))
        self._draw(fraction, f"{int(fraction * 100):3}% {left}{words}")

    def _draw(self, fraction: float, text: str) -> None:
        pass

    def close(self) -> None:
        pass


class _Terminal(Bar):
    _width = 0

    def _draw(self, fraction: float, text: str) -> None:
        try:
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        except (OSError, ValueError):
            columns = 80
        line = f"[{'#' * int(fraction * _CELLS):<{_CELLS}}] {text}"
        line = line.ljust(self._width)[: columns - 1]
        self._width = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)


class _Notebook(Bar):
    _handle: Any = None

    def _draw(self, fraction: float, text: str) -> None:
        markup = f'<progress value="{fraction:.3f}"></progress> {html.escape(text)}'
        self._display({"text/html": markup, "text/plain": text})

    def _display(self, forms: dict[str, str]) -> None:
        if self._handle is None:
            display = sys.modules["IPython"].display.display
            self._handle = display(forms, raw=True, display_id=True)
        else:
            self._handle.update(forms, raw=True)

    def close(self) -> None:
        if self._handle is not None:
            self._display({"text/html": "", "text/plain": ""})


def bar(wanted: bool | None) -> Bar:
    """With None, it draws a bar only in a terminal or a notebook."""
    if wanted is False:
        return Bar()
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _Notebook()
    return _Terminal() if wanted or (sys.stderr and sys.stderr.isatty()) else Bar()
