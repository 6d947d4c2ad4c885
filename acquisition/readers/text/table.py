"""Delimited text as programs write it and as spreadsheets save it again."""

import codecs
import csv
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.limits import check_size
from acquisition.readers.assembly import CUT_SHORT
from acquisition.readers.unreadable import AS_TABLE, UNKNOWN_FORMAT

ONE_ROW_A_CHANNEL = f"has a row for each channel. Transpose it into {AS_TABLE}."

_CODE_PAGE = "cp1252"
_MAX_LINE = 2**17
_HEAD_LINES = 200
_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_GROUPING = re.compile(r"(?<=\d)[ '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}](?=\d{3})")
_DECIMALS = re.compile(r"[-+]?[\d.,]*([.,])(\d+)([eE][-+]?\d+)?")
# Older OpenBCI GUIs on a European system write "1, -6418,50, 0,00".
_COMMA_FOR_BOTH = re.compile(r"\d+, -?\d+,\d+, ")
_SPACED_NUMBERS = re.compile(r"\s*+([-+]?\w++([.,]\w++)?([-+]\d++)?\s++){2,}")


class Row(NamedTuple):
    line: int
    cells: list[str]
    ended: bool  # by a line break


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_fraction(cell: str) -> bool:
    """Whether a cell is a number with decimals other than zeros, and so no event's code."""
    return bool((found := _DECIMALS.fullmatch(cell.strip())) and found[2].strip("0"))


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        head = file.read(2**16)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return path.open(encoding="utf-16", errors="replace")
    # A wrong code page changes no number, only names and markers.
    is_utf8 = "\N{REPLACEMENT CHARACTER}" not in head.decode("utf-8", "replace")[:-1]
    return path.open(encoding="utf-8-sig" if is_utf8 else _CODE_PAGE, errors="replace")


class Table:
    """The rows of a text file that are not blank, and the numbers in their cells."""

    def __init__(self, file: TextIO) -> None:
        self._is_code_page_guessed = file.encoding == _CODE_PAGE
        lines = _lines(file)
        first = list(islice(lines, _HEAD_LINES))
        lines = chain(first, lines)
        if any(map(_COMMA_FOR_BOTH.match, first)):
            first = [line.replace(", ", ";") for line in first]
            lines = (line.replace(", ", ";") for line in lines)
        # A comma comes last because it may be the decimal mark.
        self._delimiter = next(
            (mark for mark in "\t;|" if 2 * sum(mark in line for line in first) > len(first)), ","
        )
        spaced = sum(bool(_SPACED_NUMBERS.fullmatch(f"{line} ")) for line in first)
        self.is_aligned_by_spaces = self._delimiter == "," and 2 * spaced > len(first)
        self._rows = self._split(lines)
        self.head = list(islice(self._rows, _HEAD_LINES))
        self.is_all_in_head = len(self.head) < _HEAD_LINES
        self._decimal = _decimal_mark(self.head)
        self._other = "," if self._decimal == "." else "."
        self._grouped = re.compile(rf"[-+]?\d{{1,3}}([{self._other}]\d{{3}})+[{self._decimal}]\d*")
        self._values = array("d")
        self.warnings: list[str] = []

    def rows_from(self, line: int, width: int, needed: int, spare: bool = False) -> Iterator[Row]:
        """Data rows from a line on, padded to `width` cells, of which `needed` must be there.

        spare: a row may have one cell more, unless that is a fraction. All are padded to it.
        """
        short: Row | None = None
        previous = 0
        for row in chain(self.head, self._rows):
            if row.line < line or row.cells[0].lstrip().startswith(("%", "# ")):
                continue
            # One empty cell too many is a delimiter at the end of the line.
            extra = "".join(row.cells[width:]).strip()
            if short or len(row.cells) > width + 1 or (extra and (not spare or is_fraction(extra))):
                wrong = short or row
                raise AcquisitionError(
                    f"Line {wrong.line} has {len(wrong.cells)} cells where {width} belong. "
                    "Repair or delete that line, or export the file again."
                )
            if len(row.cells) < (needed if row.ended else max(needed, previous)):
                short = row
            else:
                previous = len(row.cells)
                row.cells.extend([""] * (width + spare - len(row.cells)))
                yield row
        if short:
            self.warnings.append(CUT_SHORT)

    def number(self, cell: str, line: int) -> float:
        """A cell's value; NaN if it is empty."""
        text = _GROUPING.sub("", cell.strip().replace("\N{MINUS SIGN}", "-"))
        if is_missing(text):
            return math.nan
        if self._grouped.fullmatch(text):
            text = text.replace(self._other, "")
        try:
            if self._other not in text:
                return float(text.replace(",", "."))
        except ValueError:
            pass
        raise AcquisitionError(
            f"Line {line} has {cell.strip()[:40]!r} where a number like 12{self._decimal}5 "
            "belongs. A spreadsheet may have changed it: use the original file, or repair the cell."
        )

    def doubts_about(self, texts: Iterable[str]) -> list[str]:
        """A warning if any of these markers may have been decoded wrongly."""
        doubtful = (
            text
            for text in texts
            if "\N{REPLACEMENT CHARACTER}" in text
            or (self._is_code_page_guessed and not text.isascii())
        )
        return [
            f"The table is not in UTF-8, so the marker {text[:40]!r} may be misspelt. "
            "If it is, save the table as UTF-8."
            for text in islice(doubtful, 1)
        ]

    def with_decimal_point(self, cell: str) -> str:
        """A cell that may be text. If it is a number with a decimal comma, that becomes a point."""
        is_number = self._decimal == "," and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", cell)
        return cell.replace(",", ".") if is_number else cell

    def collect(self, cells: Sequence[str], line: int) -> None:
        """Add one row to the numbers that `collected` returns."""
        try:
            if self._decimal == ".":
                values = list(map(float, cells))
            else:  # a point is out of place here, and must fail
                values = [float(cell.replace(".", "?").replace(",", ".")) for cell in cells]
        except ValueError:
            values = [self.number(cell, line) for cell in cells]
        self._values.fromlist(values)
        check_size(8 * len(self._values))

    def collected(self, width: int) -> np.ndarray:
        """(n_rows, width), float64."""
        return np.frombuffer(self._values, dtype=np.float64).reshape(-1, width)

    def _split(self, lines: Iterator[str]) -> Iterator[Row]:
        for number, line in enumerate(lines, start=1):
            cells = self._cells(line.rstrip("\n\x1a"))
            if len(cells) == 1:  # a spreadsheet that expected another delimiter quotes whole lines
                cells = self._cells(cells[0])
            if any(map(str.strip, cells)):
                yield Row(number, cells, line.endswith("\n"))

    def _cells(self, line: str) -> list[str]:
        if self.is_aligned_by_spaces:
            return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)] or [""]
        if '"' not in line:
            return line.split(self._delimiter)
        return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))


def _lines(file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), ""), start=1):
        if len(line) < _MAX_LINE:
            yield line
        elif len(re.findall(r"\d[,;\s]", line)) > _MAX_LINE / 40 and number <= 2:
            raise AcquisitionError(f"It {ONE_ROW_A_CHANNEL}")
        elif number <= _HEAD_LINES and not line.expandtabs().rstrip().isprintable():
            raise AcquisitionError(UNKNOWN_FORMAT)
        else:
            raise AcquisitionError(
                f"Line {number} is longer than the limit of {_MAX_LINE:,} characters. Shorten or "
                f"delete it, or export the recording again as {AS_TABLE}."
            )


def _decimal_mark(rows: list[Row]) -> str:
    """The mark that most numbers end on. "1,234" counts for little: it may be a thousand."""
    votes = {".": 0.0, ",": 0.0}
    for row in rows:
        for cell in row.cells:
            if match := _DECIMALS.fullmatch(cell.strip()):
                votes[match[1]] += 0.01 if len(match[2]) == 3 else 1
    return max(votes, key=votes.__getitem__)
