"""The text that the OpenBCI GUI saves: "%" header lines, then a row for each sample."""

import re

import numpy as np

from acquisition.errors import AcquisitionError, RateUnknownError
from acquisition.limits import check_signal
from acquisition.markers import trigger_doubts
from acquisition.readers.assembly import NO_SAMPLES, Contents, trigger_markers
from acquisition.readers.text.table import Row, Table
from acquisition.readers.text.timing import read_clock, timeline_of

_OPENING = re.compile(r"% ?(openbci|number of channels)|sample index.*e[ex]g channel \d")
_NUMBERED = re.compile(r"e[ex]g channel \d+")
_EXTRA = re.compile("accel|other|not used|analog|digital|timestamp|marker")
_MILLISECONDS = re.compile(r"\d{13}([.,]\d*)?|1[.,]\d+[eE]\+?12")


def is_openbci(table: Table) -> bool:
    return any(map(_OPENING.match, map(_text, table.head)))


def read_openbci(table: Table, given_rate: float | None) -> Contents:
    """The EEG columns alone, in microvolts, with the marker column as markers."""
    rate = _setting(table, "sample rate") or given_rate
    if rate is None:
        raise RateUnknownError(
            "Its OpenBCI header is gone. Put back a first line like '%Sample Rate = 250 Hz', or "
            "give --rate."
        )
    header = next((row for row in table.head if _text(row).startswith("sample index")), None)
    rows = [row for row in table.head if row.cells[0].strip()[:1].isdigit()]
    if not rows:
        raise AcquisitionError(NO_SAMPLES)
    # The GUI's own samples have zeros, even for the time, where others name their columns.
    is_filler = not header and len(rows) > 1 and not re.search(r"(^|,)[ 0.]*[1-9]", _text(rows[0]))
    first = rows[is_filler and bool(_old_clock_column(rows[1], 0))]
    names = [" ".join(cell.lower().split()) for cell in header.cells] if header else []
    numbered = [index for index, name in enumerate(names) if _NUMBERED.fullmatch(name)]
    count = int(_setting(table, "number of channels") or len(numbered))
    # Users delete dead channels' columns. Then the EEG ends where the board's other columns begin.
    count = min([count, *(index - 1 for index, name in enumerate(names) if _EXTRA.match(name))])
    if not count:
        raise AcquisitionError(
            "It does not say how many of its columns are EEG. "
            "Add a first line like '%Number of channels = 8'."
        )
    check_signal(count, rate)

    width = max(len(names), len(first.cells), 1 + count)
    old_clock = None if names else _old_clock_column(first, count)
    clock = names.index("timestamp") if "timestamp" in names else old_clock
    marker = next((index for index, name in enumerate(names) if name.startswith("marker")), None)
    # A missing column is stood in for by the sample counter, and not looked at.
    columns = [*range(1 + count), clock or 0, marker or 0]
    for line, cells, _ in table.rows_from(first.line, width, needed=max(columns) + 1):
        table.collect([cells[column] for column in columns], line)
    values = table.collected(len(columns))
    if not len(values):
        raise AcquisitionError(NO_SAMPLES)

    stamps = values[:, -2]
    whole = np.where(stamps > stamps[0] / 2, stamps, np.nan)  # the last one may be cut off
    unix_clock = read_clock(whole) if clock and stamps[0] > 1e9 else None
    timeline = timeline_of(len(values), rate, unix_clock, values[:, 0])
    codes = {"Marker Channel": values[:, -1]} if marker else {}
    given = header.cells if header else []
    renamed = {index: cell for index, cell in enumerate(given) if index not in numbered}
    return Contents(
        samples=np.ascontiguousarray(values[:, 1:-2]),
        rate=rate,
        measured_rate=timeline.measured_rate,
        labels=[renamed.get(index) for index in range(1, 1 + count)],
        types=["EEG"] * count,
        units=["microvolts"] * count,
        markers=trigger_markers(codes),
        gaps=timeline.gaps,
        warnings=table.warnings + trigger_doubts(codes),
    )


def _text(row: Row) -> str:
    return " ".join(",".join(row.cells).lower().split())


def _setting(table: Table, name: str) -> float | None:
    for row in table.head:
        if match := re.match(rf"% ?{name} ?= ?(\d{{1,9}}([.,]\d+)?)", _text(row)):
            return float(match[1].replace(",", "."))
    return None


def _old_clock_column(row: Row, count: int) -> int | None:
    """Old versions name no columns, and put the clock in milliseconds near the end of the row."""
    long_numbers = [i for i, cell in enumerate(row.cells) if _MILLISECONDS.fullmatch(cell.strip())]
    return next((index for index in long_numbers if index > count), None)
