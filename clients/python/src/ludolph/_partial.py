"""A file that appears whole or not at all."""

from __future__ import annotations

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ._error import Error
from ._target import StrPath

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    _FLAGS = os.O_BINARY
else:
    import fcntl

    def _lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    _FLAGS = os.O_NOFOLLOW

# The files beside a database have its name and one of these.
_SUFFIXES = ("-wal", "-shm", "-journal", "-reserve")


class Partial:
    """NAME.part, which is locked while it is open. Only its digest makes it trusted."""

    def __init__(self, path: StrPath) -> None:
        self._target = Path(os.path.realpath(path))
        if self._target.exists() and not self._target.is_file():
            raise OSError(f"{os.fspath(path)} is not a regular file")
        self._path = self._target.with_name(f"{self._target.name}.part")
        for name in Path(path), self._target, self._path:
            _refuse_database(name)
        self.file: BinaryIO = os.fdopen(
            os.open(self._path, os.O_RDWR | os.O_CREAT | _FLAGS, 0o666), "r+b"
        )
        try:
            _lock(self.file)
            # Another download may have finished, and renamed the file, before we got the lock.
            is_ours = os.path.samestat(os.fstat(self.file.fileno()), self._path.stat())
        except (BlockingIOError, PermissionError, FileNotFoundError):
            is_ours = False
        if not is_ours:
            self.file.close()
            raise Error("FILE_BUSY", f"another download is writing {self._path}")

    def target_matches(self, size: int, sha256: str) -> bool:
        with suppress(FileNotFoundError, PermissionError), self._target.open("rb") as file:
            return file.seek(0, os.SEEK_END) == size and _digest(file) == sha256
        return False

    def keep(self, head: bytes, size: int) -> int:
        """Keeps the contents if they start with `head`, up to `size`, and returns their length."""
        self.file.seek(0)
        is_alike = self.file.read(len(head)) == head
        kept = min(self.file.seek(0, os.SEEK_END), size) if is_alike else 0
        self.file.truncate(kept)
        return self.file.seek(kept)

    def publish(self, sha256: str) -> bool:
        """Gives the file its name if it has this digest, and otherwise empties it."""
        if _digest(self.file) != sha256:
            self.file.truncate(self.file.seek(0))
            return False
        self.file.flush()
        os.fsync(self.file.fileno())
        _refuse_database(self._target)
        self._unlock_on_windows()
        os.replace(self._path, self._target)
        self.file.close()
        return True

    def close(self) -> None:
        if self.file.closed:
            return
        with self.file:
            if self.file.seek(0, os.SEEK_END) == 0:
                self._unlock_on_windows()
                self._path.unlink(missing_ok=True)

    def _unlock_on_windows(self) -> None:
        # On Windows, an open file cannot be renamed or removed, by us or by anyone else.
        if sys.platform == "win32":
            self.file.close()


def _refuse_database(path: Path) -> None:
    """Refuses a database, and the names that it keeps for its log and the like."""
    name = os.fspath(path)
    # Many file systems ignore case.
    stems = [name[: -len(suffix)] for suffix in _SUFFIXES if name.lower().endswith(suffix)]
    for database in name, *stems:
        if _is_database(database):
            raise OSError(f"{name} is a file of the Ludolph database {database}")


def _is_database(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    # A `-reserve` file also marks a database, whose header may be damaged or unreadable to us.
    if os.path.isfile(f"{os.path.realpath(path)}-reserve"):
        return True
    with suppress(PermissionError), open(path, "rb") as file:
        # SQLite's header has the application's id at offset 68.
        header = file.read(72)
        return header.startswith(b"SQLite format 3\0") and header[68:] == b"Ludo"
    return False


def _digest(file: BinaryIO) -> str:
    file.seek(0)
    digest = hashlib.sha256()
    while block := file.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()
