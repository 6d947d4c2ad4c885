"""A growing file that outlives its folder and its drive."""

import errno
import os
import shutil
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO


class KeptFile:
    """Creates `path`. If that is deleted, renamed or unplugged, all of it moves to `refuge`.

    A deleted file can still be read while it is open. An unplugged one cannot, so a file on
    another drive than its refuge is also written to a nameless copy on the refuge's drive.
    """

    def __init__(self, path: Path, refuge: Path | None = None) -> None:
        self.path = path
        self.moved_because: str | None = None  # goes on from the file's name
        self._refuge, self._size = refuge, 0
        self._lock, self._opened = threading.Lock(), ExitStack()
        self._file = self._opened.enter_context(path.open("x+b", buffering=0))
        self._copy: IO[bytes] | None = None
        if refuge is not None:
            with suppress(OSError):  # a recording must not fail for want of its spare
                folder = next(each for each in refuge.parents if each.is_dir())
                if is_on_other_drive(path, folder):
                    copy = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
                    self._copy = self._opened.enter_context(copy)

    @property
    def closed(self) -> bool:
        return self._file.closed

    def write(self, data: bytes) -> None:
        """All of it reaches the operating system, or else none, and OSError is raised."""
        with self._lock:
            try:
                _write_whole(self._file, data)
            except OSError as error:
                self._leave_drive(error)
                _write_whole(self._file, data)
            self._size += len(data)
            if self._copy is not None:
                try:
                    _write_whole(self._copy, data)
                except OSError:
                    self._drop_copy()

    def sync(self) -> None:
        """Wait until everything written is on the disk, safe from a power cut."""
        file = self._file  # without the lock, since it can take seconds
        try:
            _sync(file)
        except OSError as error:
            with self._lock:
                if file is self._file:
                    self._leave_drive(error)

    def check_place(self) -> None:
        """Move to the refuge if `path` is no longer this file. Raises OSError if that fails."""
        with self._lock:
            with suppress(OSError):
                there = self.path.stat()
                # Some network drives number their files anew, so the size may vouch too.
                if there.st_size == self._size or os.path.samestat(
                    there, os.fstat(self._file.fileno())
                ):
                    return
            self._move("was deleted, renamed or unplugged")

    def close(self) -> None:
        with suppress(OSError):  # a drive that has gone may object
            self._opened.close()

    def _leave_drive(self, error: OSError) -> None:
        if self._copy is None:
            raise error
        self._move(f"could not be written ({error.strerror or error})")

    def _move(self, because: str) -> None:
        if self._refuge is None:
            raise FileNotFoundError(errno.ENOENT, f"The file {because}")
        source = self._copy or self._file
        try:
            self._refuge.parent.mkdir(parents=True, exist_ok=True)
            file = self._opened.enter_context(self._refuge.open("x+b", buffering=0))
            source.seek(0)
            with open(file.fileno(), "wb", closefd=False) as whole:
                shutil.copyfileobj(source, whole)
        except OSError as error:
            cause = f"The file {because}, and no copy could be made ({error.strerror or error})"
            raise OSError(error.errno, cause) from None
        self._drop_copy()
        self._file, self.path, self.moved_because = file, self._refuge, because

    def _drop_copy(self) -> None:
        copy, self._copy = self._copy, None
        if copy is not None:
            copy.close()


def is_on_other_drive(path: Path, folder: Path) -> bool:
    return path.stat().st_dev != folder.stat().st_dev


def _write_whole(file: IO[bytes], data: bytes) -> None:
    written = 0
    try:
        while written < len(data):
            written += file.write(data[written:])
    except OSError:
        # Half a chunk would spoil whatever is written once there is room again.
        if written:
            file.truncate(file.seek(-written, os.SEEK_CUR))
        raise


def _sync(file: IO[bytes]) -> None:
    if sys.platform == "darwin":  # its fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())
