"""The folder of an export. One export at a time changes it, and only by moving in whole files."""

import errno
import filecmp
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from app.errors import AppError
from app.study.bids.tables import with_row
from app.study.paths import found_in
from calibration.scoring.tsv import read_tsv

DESCRIPTION = "dataset_description.json"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class ExportFolder:
    """MNE-BIDS rewrites every table that it finds, so it only ever sees `scratch`."""

    root: Path
    warn: Callable[[str], None]

    @property
    def scratch(self) -> Path:
        """On the same disk as the dataset, so that a move is atomic."""
        return self.root / ".mibci-new"

    @contextmanager
    def held(self, on_wait: Callable[[], None]) -> Iterator[None]:
        """Keep other exports out. The system frees the lock of a process that is killed."""
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.root / ".mibci-lock")
            try:
                holding = lock.acquire(timeout=0)
            except Timeout:
                on_wait()
                holding = lock.acquire()
            with holding:
                try:
                    yield
                finally:
                    shutil.rmtree(self.scratch, ignore_errors=True)
        except OSError as error:
            # NumPy reports a short write with no error number.
            if error.errno not in _NO_ROOM and "requested and" not in str(error):
                raise
            raise AppError(
                f"The disk of {self.root} is full, or your share of it is. What was exported "
                "before is unharmed. Free some space and export again, which adds the rest."
            ) from error

    def clear_scratch(self) -> None:
        if self.scratch.exists():
            shutil.rmtree(self.scratch)
        self.scratch.mkdir()

    def make_way(self, paths: list[Path], may_be_edited: bool) -> None:
        """Take out old files. One that may hold edits is kept aside, unless the new is the same."""
        aside = self.root / ".mibci-replaced" / f"{datetime.now():%Y%m%d-%H%M%S-%f}"
        for path in filter(Path.exists, paths):
            new = self.scratch / path.relative_to(self.root)
            if not may_be_edited or (new.exists() and filecmp.cmp(path, new, shallow=False)):
                path.unlink()
            else:
                aside.mkdir(parents=True, exist_ok=True)
                path.replace(aside / path.name)
                self.warn(f"{path.name} is written anew. The old one is in {aside}.")

    def take_run(self, header: Path) -> None:
        """Move in whatever the dataset lacks of the run in `scratch`.

        The sidecar is the run's first file, and tells a later export whose the others are.
        The header is last: nothing opens the run without it, and with it all is done.
        """
        new = self.scratch / header.relative_to(self.root)
        self._take(self.scratch / DESCRIPTION)  # from here on, the folder is known as an export
        if not found_in(self.root, "README*"):
            self._take(self.scratch / "README")
        if not (self.root / "participants.tsv").exists():
            self._take(self.scratch / "participants.json")
        self._take(new.with_suffix(".json"))
        for path in sorted(set(new.parent.iterdir()) - {new}):
            if path.suffix != ".lock":  # MNE-BIDS's own
                self._take(path)
        for table in (self.scratch / "participants.tsv", *new.parents[1].glob("*_scans.tsv")):
            self._take_row(table)
        self._take(new)

    def _take(self, new: Path) -> None:
        if not os.path.lexists(place := self.root / new.relative_to(self.scratch)):
            _move(new, place)

    def _take_row(self, new: Path) -> None:
        place = self.root / new.relative_to(self.scratch)
        if not os.path.lexists(place) or (place.is_file() and not place.stat().st_size):
            _move(new, place)
            return
        row = {column: value for column, value in read_tsv(new)[0].items() if value}
        try:
            if not place.is_file():
                raise ValueError("it is not a file")
            old = place.read_bytes()
            if (content := with_row(old, row)) == old:
                return
            if place.is_symlink() or not os.access(place, os.W_OK):
                raise ValueError("it is a link, or is protected from writing")
        except ValueError as cause:
            cells = " and ".join(f"{value} under {column}" for column, value in row.items())
            self.warn(
                f"{place} was left as it is, since {cause}. "
                f"Unless it has one, add a row with {cells}."
            )
            return
        new.write_bytes(content)
        shutil.copymode(place, new)
        _move(new, place)


def _move(new: Path, place: Path) -> None:
    with new.open("rb+") as file:  # or a power cut could leave the name without the content
        os.fsync(file.fileno())
    place.parent.mkdir(parents=True, exist_ok=True)
    try:
        new.replace(place)
    except PermissionError as error:  # on Windows, while a spreadsheet has it open
        message = "It is open in another program, or protected"
        raise PermissionError(error.errno, message, str(place)) from error
