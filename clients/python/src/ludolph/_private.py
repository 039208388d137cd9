"""This process's private server: the program `ludolph` as a child, on a Unix socket.

The server ends when its stdin does, so no other process may hold that pipe open.
"""

from __future__ import annotations

import atexit
import os
import shutil
import subprocess
import tempfile
import threading
import uuid
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from ._error import Error

HOW_TO_INSTALL = "install the wheel ludolph-bin, which `make wheels` builds in Ludolph's repository"

# The server promises to end within five seconds.
_STOP_SECONDS = 5.0


class _Server:
    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._id = str(uuid.uuid4())
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._socket: Path | None = None

    def address(self) -> str | None:
        """Where the server listens, or None if it must be started."""
        process, socket = self._process, self._socket
        if process and socket and process.poll() is None and socket.exists():
            return f"unix:{quote(bytes(socket))}"
        return None

    def start(self) -> str:
        """Starts the server, unless another thread has done so, and gives its address."""
        with self._lock:
            if address := self.address():
                return address
            self.stop()
            try:
                return self._spawn(_find_program())
            except BaseException:
                self.stop()
                raise

    def _spawn(self, program: str) -> str:
        failure = f"{program} did not start a private server"
        with tempfile.TemporaryFile() as log:
            try:
                self._process = process = subprocess.Popen(
                    [program, "private-server", self._id],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    # Ctrl-C goes to a whole process group, and must interrupt only the call.
                    start_new_session=True,
                )
            except OSError as error:
                raise Error("NO_PRIVATE_SERVER", f"{failure}: {error.strerror}") from None
            assert process.stdout
            with process.stdout:
                line = process.stdout.readline()
            if line.endswith(b"/socket\n"):
                self._socket = Path(os.fsdecode(line[:-1]))
            if address := self.address():
                return address
            self.stop()
            log.seek(0)
            cause = log.read().decode(errors="replace").strip().removeprefix("error: ")
        cause = cause or f"it ended with status {process.returncode}"
        raise Error("NO_PRIVATE_SERVER", f"{failure}: {cause}")

    def stop(self) -> None:
        process, socket = self._process, self._socket
        self._process = self._socket = None
        if process and process.stdin:
            process.stdin.close()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        # A server that was killed has left its folder behind.
        if socket:
            with suppress(OSError):
                socket.unlink()
                socket.parent.rmdir()

    def before_fork(self) -> None:
        # During a start the pipe exists, but a child would not know of it.
        self._lock.acquire()

    def after_fork_in_parent(self) -> None:
        self._lock.release()

    def after_fork_in_child(self) -> None:
        """Lets go of the parent's server. A child that needs one starts its own."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            # This finds that the server is not our child, so that Python does not warn of it.
            self._process.poll()
        self._forget()


def _find_program() -> str:
    """The wheel's program comes first, since its environment need not be on PATH."""
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files("ludolph-bin") or ():
            if file.name == "ludolph" and os.path.isfile(file.locate()):
                return os.path.realpath(file.locate())
    if program := shutil.which("ludolph"):
        return program
    advice = f"{HOW_TO_INSTALL}, or name a server in LUDOLPH_SERVER"
    raise Error("NO_PRIVATE_SERVER", f"the program ludolph is not installed: {advice}")


server = _Server()
atexit.register(server.stop)
# The client also runs on systems without fork.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=server.before_fork,
        after_in_parent=server.after_fork_in_parent,
        after_in_child=server.after_fork_in_child,
    )
