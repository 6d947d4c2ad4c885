"""Where a plain table's numbers begin, and what each of its columns is."""

import math
import re
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from statistics import median_high

from acquisition.channel_kinds import eeg_mask, is_trigger
from acquisition.errors import AcquisitionError
from acquisition.labels import canonical_label, is_placeholder, split_unit
from acquisition.limits import MAX_CHANNELS
from acquisition.markers import marker_text
from acquisition.positions import ELECTRODES
from acquisition.readers.text.table import ONE_ROW_A_CHANNEL, Row, Table, is_fraction, is_missing
from acquisition.readers.text.timing import seconds_past_the_hour
from acquisition.readers.unreadable import UNKNOWN_FORMAT
from acquisition.units import declared_scale

_FEWEST_ROWS = 3
_FEW_CODES = 8  # in the first rows
_LONGEST_NAME = 128
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?([.,]?\d[\d.,'\s]*([eE][-+]?\d+)?|nan|inf)", re.I)
_TIME = re.compile(
    r"(t|secs?|seconds|ms|(.*[\s_.]|original|unix|lsl|system|date)?time[\s_]?(stamp)?s?)"
    r"([\s_(\[].*)?",
    re.IGNORECASE,
)
_TIME_UNITS = {
    1.0: "s|secs?|seconds?",
    1e-3: "ms|msecs?|millis|milliseconds?",
    1e-6: "[uµμ]s|microseconds?",
}
_CUES = re.compile(
    r"(?<![a-z])(label|class|cue|condition|annotation|target|task|element|movement|direction)",
    re.IGNORECASE,
)
# Emotiv writes EEG.C3, and Mind Monitor RAW_TP9.
_DEVICE_PREFIX = re.compile(r"^(eeg\.|raw[\s_])", re.IGNORECASE)
_STATED_NAMES = re.compile(r"(?:^|,)\s*labels:([^,;]+)")  # EmotivPRO 1 has no header but this
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[\s_]?(?:rate|freq)|sampling *[:=]|\b(?:srate|sfreq|fs)\b|"
    r"\brate(?=.{,12}hz))\D{,16}(\d{1,9}(?:[.,]\d+)?) *(k?)",
    re.IGNORECASE,
)


class ColumnRole(Enum):
    NUMBERS = auto()
    TIME = auto()
    TIME_OF_DAY = auto()
    MARKERS = auto()
    UNUSED_TEXT = auto()
    NOTHING = auto()  # row numbers


@dataclass(frozen=True)
class TableColumn:
    index: int
    name: str  # empty if the table names none
    role: ColumnRole
    unit: str | None

    @property
    def may_be_eeg(self) -> bool:
        return self.role is ColumnRole.NUMBERS and eeg_mask([self.name])[0]

    @property
    def seconds_per_unit(self) -> float | None:
        """For a time column whose name or unit states it."""
        words = re.split(r"[\W_]+", f"{self.name} {self.unit or ''}".lower())
        known = _TIME_UNITS.items()
        return next((unit for unit, names in known for w in words if re.fullmatch(names, w)), None)


@dataclass(frozen=True)
class TableLayout:
    first_line: int
    columns: list[TableColumn]
    rate: float | None  # Hz, if a line above the table states it
    has_header: bool = False
    may_grow: bool = False  # by a last column of markers, which has no heading

    def having(self, *roles: ColumnRole) -> list[TableColumn]:
        return [column for column in self.columns if column.role in roles]


def find_layout(table: Table) -> TableLayout:
    rows = table.head
    if not rows:
        raise AcquisitionError(UNKNOWN_FORMAT)
    # The lower half is surely below any title.
    lower = rows[len(rows) // 2 :]
    n_numbers = median_high(map(_count_numbers, lower))
    width = median_high(len(row.cells) for row in lower)
    is_data = [_count_numbers(row) > 0.6 * n_numbers and not _is_comment(row) for row in rows]
    if True not in is_data or 2 * n_numbers < median_high(len(_filled(row)) for row in lower):
        raise AcquisitionError(UNKNOWN_FORMAT)
    first = is_data.index(True)
    is_numbered = _numbers_columns(rows[first], rows[first + 1 :])
    first += is_numbered
    data = [row for row, numeric in zip(rows[first:], is_data[first:], strict=True) if numeric]
    if n_numbers > MAX_CHANNELS or (n_numbers > max(64, len(rows)) and table.is_all_in_head):
        raise AcquisitionError(
            f"It has {n_numbers} channels, where mibci takes up to {MAX_CHANNELS} and needs more "
            f"samples than channels. Perhaps it {ONE_ROW_A_CHANNEL}"
        )
    if len(data) < max(_FEWEST_ROWS, (len(rows) - first) / 4):
        raise AcquisitionError(UNKNOWN_FORMAT)

    above = [row for row in rows[:first] if _could_head(row, n_numbers, width, table)]
    unit_row = above.pop() if len(above) > 1 and _gives_units(above[-1]) else None
    header = above[-1] if above else None
    names = _names(header, data) if header else _stated_names(rows[:first], width)
    if is_numbered:
        names = [name if (n := _column_number(name)) is None else f"Ch{n}" for name in names]
    if {"onset", "duration"} <= {name.lower() for name in names}:
        raise AcquisitionError("It is a list of events. Open the recording that it belongs to.")
    if max(width, len(names)) > 2 * MAX_CHANNELS:
        raise AcquisitionError(f"It has over {2 * MAX_CHANNELS} columns. Delete the unused ones.")
    units = [cell.strip(" ()[]") for cell in unit_row.cells] if unit_row else []
    columns = [
        _column(index, _at(names, index), _at(units, index), data, bool(names))
        for index in range(max(width, len(names)))
    ]
    # Between the header and the first numbers there may be rows that hold only an event.
    events = [row for row in rows[:first] if any(map(_is_time_of_day, row.cells))]
    first_line = next((r.line for r in events if header and r.line > header.line), data[0].line)
    rate = _stated_rate([row for row in rows[:first] if row != header])
    # A stray delimiter would push the last value there, so that must not look like a code.
    may_grow = 2 * sum(is_fraction(_at(row.cells, len(columns) - 1)) for row in data) > len(data)
    return TableLayout(first_line, columns, rate, bool(names), bool(names) and may_grow)


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def _is_time_of_day(cell: str) -> bool:
    return not math.isnan(seconds_past_the_hour(cell))


def _count_numbers(row: Row) -> int:
    return sum(map(_is_number, row.cells))


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row.cells if cell.strip(" #%")]


def _at(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _is_comment(row: Row) -> bool:
    return row.cells[0].lstrip().startswith(("%", "# ")) or row.cells[0] == "#"


def _numbers_columns(row: Row, below: list[Row]) -> bool:
    """Whether it is a header like 0,1,2 as pandas writes, like time,1,2,3, or like 1,2,5,30."""
    cells = [cell.strip() for cell in row.cells if _is_number(cell)]
    numbers = [number for number in map(_column_number, cells) if number is not None]
    if len(numbers) < max(2, len(cells)):
        return False
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    is_bare = all(map(str.isdecimal, cells))
    if is_bare and numbers[0] <= 1 and set(steps) == {1}:
        return True
    has_fractions = any(2 * sum(map(is_fraction, r.cells)) >= len(cells) - 2 > 0 for r in below[:1])
    return steps.count(1) > max(3, 0.6 * len(steps)) or (
        is_bare and has_fractions and min(steps) > 0
    )


def _column_number(cell: str) -> int | None:
    text = marker_text(cell.replace(",", "."))
    return int(text) if text.isdecimal() and len(text) <= 4 else None


def _could_head(row: Row, n_numbers: int, width: int, table: Table) -> bool:
    words = _filled(row)
    if table.is_aligned_by_spaces:  # any sentence would pass for names
        return len(words) in (width, width - 1)
    is_setting = sum(":" in word or "=" in word for word in words) > len(words) / 2
    return len(words) >= max(n_numbers - 1, 0.6 * n_numbers) and not is_setting


def _gives_units(row: Row) -> bool:
    """Whether a row below another heading has voltages in it, or repeats itself as names do not."""
    words = [word.strip("()[]") for word in _filled(row)]
    return any(map(declared_scale, words)) or len(set(words)) <= 0.7 * len(words)


def _names(header: Row, data: list[Row]) -> list[str]:
    names = [cell.strip() for cell in header.cells]
    if names[0] in ("#", "%") and len(names) > len(data[0].cells):
        del names[0]
    names[0] = names[0].lstrip("#% ")
    row_numbers = [_at(row.cells, 0) for row in data[:3]]
    if len(names) == len(data[0].cells) - 1 and row_numbers == ["1", "2", "3"]:
        names.insert(0, "")  # R gives its row numbers no heading
    return names


def _stated_names(title: list[Row], width: int) -> list[str]:
    found = (_STATED_NAMES.search(",".join(row.cells)) for row in title)
    names = next((match[1].split() for match in found if match), [])
    if len(names) > width or width / 2 < len(names) < width - 1:
        raise AcquisitionError(
            f"Its 'labels:' are {len(names)} names, but it has {width} columns. Give a name for "
            "each there, or use the original file."
        )
    return names if len(names) > width / 2 else []


def _column(index: int, heading: str, unit: str, data: list[Row], has_header: bool) -> TableColumn:
    name, own_unit = split_unit(heading[:_LONGEST_NAME])
    bare = canonical_label(_DEVICE_PREFIX.sub("", name))
    name = bare if bare in ELECTRODES else name
    cells = [cell for row in data if not is_missing(cell := _at(row.cells, index))]
    n_times_of_day = sum(map(_is_time_of_day, cells))
    n_words = sum(not _is_number(cell) and any(map(str.isalpha, cell)) for cell in cells)
    is_unnamed = not name or name.lower().startswith("unnamed:")
    if is_unnamed and (not cells or (has_header and index == 0 and _counts_rows(cells))):
        role = ColumnRole.MARKERS if index else ColumnRole.NOTHING
    elif is_unnamed and has_header and index and _are_codes(cells):
        role = ColumnRole.MARKERS
    elif 2 * n_times_of_day > len(cells):
        role = ColumnRole.TIME_OF_DAY
    elif is_trigger(name) or _CUES.search(name):
        role = ColumnRole.MARKERS
    elif 2 * n_words > len(cells) and not (bare in ELECTRODES or is_placeholder(name)):
        role = ColumnRole.MARKERS if is_unnamed else ColumnRole.UNUSED_TEXT
    else:
        role = ColumnRole.TIME if _TIME.fullmatch(name) else ColumnRole.NUMBERS
    return TableColumn(index, "" if is_unnamed else name, role, own_unit or unit or None)


def _are_codes(cells: list[str]) -> bool:
    return len(set(cells)) <= _FEW_CODES and not any(map(is_fraction, cells))


def _counts_rows(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _stated_rate(title: list[Row]) -> float | None:
    for row in title:
        if match := _STATED_RATE.search(" ".join(row.cells)):
            return float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    return None
