"""Any table with a column for each channel, as from BrainFlow, Unicorn Recorder or a Muse."""

import math
import re
from array import array
from dataclasses import dataclass

import numpy as np

from acquisition import channel_kinds as kinds
from acquisition.amplitude import pieces_of
from acquisition.errors import AcquisitionError, RateUnknownError
from acquisition.labels import is_placeholder
from acquisition.limits import MAX_RATE, check_markers, check_signal, check_size
from acquisition.markers import marker_text
from acquisition.readers.assembly import CUT_SHORT, NO_SAMPLES, Contents, overruled
from acquisition.readers.text import timing
from acquisition.readers.text.devices import UNICORN_RATE, brainflow_board, brainflow_sensors
from acquisition.readers.text.label_columns import column_markers
from acquisition.readers.text.layout import ColumnRole, TableColumn, TableLayout
from acquisition.readers.text.table import Row, Table, is_missing
from acquisition.readers.text.timing import TableClock
from acquisition.readers.unreadable import UNKNOWN_FORMAT
from acquisition.recording import Marker, rates_disagree

_COUNTER = re.compile(r"count|cnt|sample[\s_]?(index|num|id|$)|pack(et|age)", re.IGNORECASE)
_TRIAL_NUMBER = re.compile(r"(trial|epoch)[\s_]?(id|index|n[a-z]*)?", re.IGNORECASE)
_SLOWEST_RATE = 20.0  # Hz


@dataclass
class _Cells:
    """A table's content. values: (n_times, len(columns)). The others: (n_times,) each."""

    columns: list[TableColumn]
    values: np.ndarray
    times_of_day: np.ndarray
    codes: dict[str, np.ndarray]
    events: list[Marker]  # from rows that hold no sample


def read_plain(table: Table, layout: TableLayout, given_rate: float | None) -> Contents:
    cells = _read_cells(table, layout)
    columns, values, warnings = cells.columns, cells.values, table.warnings
    is_nameless = all(not column.name or is_placeholder(column.name) for column in columns)
    board, coded = (is_nameless and brainflow_board(values)) or (None, [len(columns) - 1])
    times = [place for place, column in enumerate(columns) if _is_time(column, values, place)]
    coded = [p for p in coded if is_nameless and p not in times]
    coded = [p for p in coded if _holds_codes(values[:, p]) or (board and p > board.eeg.stop)]
    cells.codes |= {f"column {columns[place].index + 1}": values[:, place] for place in coded}
    channels = [p for p in range(len(columns)) if p not in (*times, *coded)]
    if board:
        channels = [*board.eeg, *board.doubtful]
    if not channels:
        raise AcquisitionError(NO_SAMPLES)

    clock = _best_clock(cells, times)
    n_eeg, device_rate = len(channels), None
    counter = next((p for p in channels if _COUNTER.search(columns[p].name)), None)
    if board:
        n_eeg, counter = len(board.eeg), board.counter
        device_rate = board.nearest_rate(clock.rate if clock else None)
    elif place := kinds.unicorn_counter(pieces_of(values, 256)[:, :, channels]):
        n_eeg, counter, device_rate = kinds.UNICORN_EEG, channels[place], UNICORN_RATE
    rate, clock = _rate(layout.rate or device_rate, given_rate, clock, warnings)
    check_signal(len(channels), rate)
    timeline = timing.timeline_of(
        len(values), rate, clock, None if counter is None else values[:, counter]
    )
    if board and board.doubtful:
        warnings.append(
            f"It has the columns and the rate of a BrainFlow board with {n_eeg} EEG channels. If "
            f"all {len(channels)} are EEG, name them with --labels."
        )
    if unused := [repr(column.name[:40]) for column in layout.having(ColumnRole.UNUSED_TEXT)]:
        warnings.append(
            f"The text in {', '.join(unused[:8])} was not used. A column of cues is named 'marker'."
        )
    sensors = {*channels[n_eeg:], *brainflow_sensors([c.name for c in columns], values)}
    numbers = (values[:, p] for p, c in enumerate(columns) if _TRIAL_NUMBER.fullmatch(c.name))
    markers, doubts = column_markers(cells.codes, timeline, next(numbers, None))
    markers = cells.events + markers
    return Contents(
        samples=values.take(channels, axis=1),
        rate=rate,
        measured_rate=timeline.measured_rate,
        labels=[None if board else columns[place].name for place in channels],
        types=["sensor" if place in sensors else None for place in channels],
        units=["microvolts" if board else columns[place].unit for place in channels],
        markers=markers,
        gaps=timeline.gaps,
        warnings=warnings + doubts + table.doubts_about(marker.text for marker in markers),
    )


def _read_cells(table: Table, layout: TableLayout) -> _Cells:
    columns = layout.having(ColumnRole.NUMBERS, ColumnRole.TIME)
    if not columns:
        raise AcquisitionError(UNKNOWN_FORMAT)
    places = [column.index for column in columns]
    eeg = [column.index for column in columns if column.may_be_eeg]
    sensors = [c.index for c in layout.having(ColumnRole.NUMBERS) if c.index not in eeg]
    names = {column.index: column.name for column in layout.having(ColumnRole.MARKERS)}
    width = len(layout.columns)
    names |= {width: ""} if layout.may_grow else {}
    texts: dict[int, list[str]] = {place: [] for place in names}
    day = [column.index for column in layout.having(ColumnRole.TIME_OF_DAY)][:1]
    is_timed = bool(day or layout.having(ColumnRole.TIME))
    times_of_day, n_times = array("d"), 0
    events: list[Marker] = []
    spellings: dict[str, str] = {}  # so that a marker held for a million rows is kept once

    for row in table.rows_from(layout.first_line, width, max(eeg or places) + 1, layout.may_grow):
        cells = row.cells
        # Muse's programs give an event, or a slower sensor's reading, a timed row of its own.
        if is_timed and eeg and all(is_missing(cells[place]) for place in eeg):
            codes = [_code(table, cells[place]) for place in texts]
            codes = [code for code in codes if code not in ("", "0")]
            if codes or any(cells[place].strip() for place in sensors):
                events += [Marker(n_times, code) for code in codes]
                check_markers(len(events))
                continue
        if not row.ended and _ends_inside_a_number(row, table.head, places[-1]):
            table.warnings.append(CUT_SHORT)
            break
        table.collect([cells[place] for place in places], row.line)
        n_times += 1
        check_size(8 * n_times * width)
        times_of_day.extend(_time_of_day(cells[place], row.line) for place in day)
        for place, column in texts.items():
            if cells[place] not in spellings:
                check_markers(len(spellings))
                spellings[cells[place]] = _code(table, cells[place])
            column.append(spellings[cells[place]])
    if not n_times:
        raise AcquisitionError(NO_SAMPLES)
    if any(texts.get(width, ())):
        table.warnings.append(
            "Some rows have a cell more than the header. It was read as a marker."
        )
    return _Cells(
        columns,
        table.collected(len(columns)),
        np.array(times_of_day),
        {f"{names[p]} (column {p + 1})".strip(): np.array(texts[p], dtype=object) for p in names},
        [Marker(min(event.sample, n_times - 1), event.text) for event in events],
    )


def _time_of_day(cell: str, line: int) -> float:
    seconds = timing.seconds_past_the_hour(cell)
    if math.isnan(seconds) and not is_missing(cell):
        raise AcquisitionError(
            f"Line {line} has {cell.strip()[:40]!r} where a time belongs. Delete or repair it."
        )
    return seconds


def _code(table: Table, cell: str) -> str:
    if is_missing(cell) or cell.strip().lower() == "nan":
        return ""
    return marker_text(table.with_decimal_point(cell))


def _ends_inside_a_number(row: Row, head: list[Row], place: int) -> bool:
    """Whether a last row without a line break has fewer decimals at its end than all others."""

    def decimals(cells: list[str]) -> int:
        return len(re.split("[.,]", cells[place].strip() + ".")[1])

    usual = {decimals(r.cells) for r in head[len(head) // 2 :] if r.ended and place < len(r.cells)}
    is_last_cell = not "".join(row.cells[place + 1 :]).strip()
    return is_last_cell and len(usual) == 1 and decimals(row.cells) < usual.pop()


def _is_time(column: TableColumn, values: np.ndarray, place: int) -> bool:
    """By its name; else Unix time, or a first column that rises evenly by fractions."""
    if column.role is ColumnRole.TIME:
        return True
    start = values[:4096, place]
    if timing.unix_unit(start):
        return True
    return place == 0 and timing.is_even(start) and bool((start != np.round(start)).mean() > 0.5)


def _holds_codes(column: np.ndarray) -> bool:
    """Whether an unnamed column (n_times,) is whole numbers that seldom change, and go back."""
    steps = np.diff(column)
    is_whole = (column == np.round(column)).all()
    is_flag = np.isin(column, (0, 1)).all() and np.median(column) == 1  # as for "sample is valid"
    goes_back = (steps > 0).any() and (steps < 0).any()
    return bool(is_whole and goes_back and not is_flag and (steps != 0).mean() < 0.1)


def _best_clock(cells: _Cells, times: list[int]) -> TableClock | None:
    stamps = [(cells.values[:, p], cells.columns[p].seconds_per_unit) for p in times]
    # Emotiv gives the whole seconds and the milliseconds a column each.
    if [unit for _, unit in stamps[:2]] == [1.0, 1e-3] and not (stamps[1][0] > 1000).any():
        stamps[:2] = [(np.floor(stamps[0][0]) + stamps[1][0] / 1000, 1.0)]
    clocks = [timing.read_clock(*column) for column in stamps]
    if len(cells.times_of_day):
        clocks.append(timing.read_clock(timing.unwrap_hours(cells.times_of_day), 1.0))
    return max(filter(None, clocks), key=lambda clock: clock.is_certain, default=None)


def _rate(
    known: float | None, given: float | None, clock: TableClock | None, warnings: list[str]
) -> tuple[float, TableClock | None]:
    """The table's own rate in Hz, or else the given one; and the clock unless the rate belies it.

    known: from a title or the device. A clock whose unit is certain is never belied.
    """
    own = known or (timing.nominal_rate(clock.rate) if clock else None)
    if clock and clock.is_certain and clock.rate < _SLOWEST_RATE:
        if not given:
            raise AcquisitionError(
                f"By its clock it has {clock.rate:.2g} rows a second, too few for EEG. Export "
                "every raw sample (in Mind Monitor, set the recording interval to Constant), or "
                "give --rate if the clock is wrong."
            )
        warnings.append(overruled(round(clock.rate, 2), given))
        return given, None
    if given and own and own > MAX_RATE:
        warnings.append(overruled(own, given))
        return given, None
    if not (rate := own or given):
        raise RateUnknownError(
            "It is a table that does not state its sampling rate. Give it, as in --rate 250."
        )
    if not (known or given or timing.is_usual(rate)):
        warnings.append(
            f"Its clock shows {rate:g} Hz, which is no usual rate. If a script wrote the times and "
            "the amplifier ran at another, give --rate."
        )
    return rate, clock if clock and (
        clock.is_certain or not rates_disagree(rate, clock.rate)
    ) else None
