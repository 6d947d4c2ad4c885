"""What a table's clock and sample counter say of its rate and its dropouts."""

import math
import re
from typing import NamedTuple

import numpy as np

from acquisition.timestamps import Timeline, are_pieces, fit_timeline

_USUAL_RATES = [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200]
_USUAL_RATES += [2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000]
_CRYSTAL_ERROR = 0.01
# A clock's unit is guessed only if that gives such a rate. No two units do.
_LIKELY_RATES = (50, 5050)
_SECONDS_PER_UNIT = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
# A date before it is passed over, so the order of day and month does not matter.
_TIME_OF_DAY = re.compile(r"(?:^|[ T])(?:\d\d?:(\d\d):(\d\d(?:[.,]\d+)?)|(\d\d?):(\d\d[.,]\d+))")
_HOUR = 3600
_GANGLION_PACKETS = 100


class TableClock(NamedTuple):
    """seconds: (n_times,). rate: Hz, as measured. is_certain: its unit is no guess."""

    seconds: np.ndarray
    rate: float
    is_certain: bool


def seconds_past_the_hour(cell: str) -> float:
    """From "2024-03-01 12:56:05.422", "12:56:05" or a spreadsheet's "56:05.4"; otherwise NaN."""
    if not (match := _TIME_OF_DAY.search(cell.strip())):
        return math.nan
    minutes, seconds = (group for group in match.groups() if group)
    return 60 * int(minutes) + float(seconds.replace(",", "."))


def unwrap_hours(seconds: np.ndarray) -> np.ndarray:
    """Running seconds from seconds past the hour (n_times,)."""
    known = np.isfinite(seconds)
    running = seconds.copy()
    running[known] = np.unwrap(seconds[known], period=_HOUR)
    return running


def unix_unit(column: np.ndarray) -> float | None:
    """Seconds per unit if a column (n_times,) holds Unix time, else None."""
    known = column[np.isfinite(column)]
    middle = float(np.median(known)) if len(known) else 0.0
    low, high = _UNIX_SECONDS
    return next((unit for unit in _SECONDS_PER_UNIT if low < middle * unit < high), None)


def read_clock(column: np.ndarray, unit: float | None = None) -> TableClock | None:
    """A time column (n_times,), or None if it shows no rate. unit: in seconds, if it is stated."""
    column = np.where(np.abs(column) < 1e20, column, np.nan)
    unit = unit or unix_unit(column)
    if not (step := _usual_step(column, unit or 1.0)) > 1e-9:
        return None
    is_certain = unit is not None
    if unit is None and not math.isclose(step, 1):  # 0, 1, 2 may well count samples
        low, high = _LIKELY_RATES
        unit = next((each for each in _SECONDS_PER_UNIT if low <= 1 / step / each <= high), None)
    if unit is None:
        return None
    seconds, rate = column * unit, 1 / step / unit
    if rate > _LIKELY_RATES[0]:
        if _is_rounded(seconds, rate):
            return None
        rate = fit_timeline(seconds, rate).measured_rate
    return TableClock(seconds, rate, is_certain)


def nominal_rate(measured: float) -> float:
    """The usual rate in Hz that is within a crystal's error of the measured one, if any is."""
    nearest = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    return float(
        nearest if abs(nearest - measured) < _CRYSTAL_ERROR * nearest else round(measured, 2)
    )


def is_usual(rate: float) -> bool:
    return rate in _USUAL_RATES


def timeline_of(
    n_times: int, rate: float, clock: TableClock | None, counter: np.ndarray | None
) -> Timeline:
    gaps = [] if counter is None else _counter_gaps(counter)
    if clock is None:
        return Timeline(np.arange(n_times) / rate, tuple(gaps), rate)
    return fit_timeline(clock.seconds, rate, gaps)


def is_even(column: np.ndarray) -> bool:
    """Whether a column (n_times,) rises in steps of one size, but for rounding and a few jumps."""
    steps = np.diff(column[np.isfinite(column)])
    usual = np.median(steps) if len(steps) else 0.0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.9)


def _usual_step(column: np.ndarray, unit: float) -> float:
    """From one sample to the next, whatever bursts and pauses there are; NaN if unknown."""
    steps = np.diff(column)
    steps = steps[steps > 0]
    if len(steps) and is_even(column):
        is_jump = steps > 2.5 * np.median(steps)
        step, n_jumps = float(steps[~is_jump].mean()), int(is_jump.sum())
        # Within a burst the steps are even too, but the jumps are many and take all the time.
        if n_jumps <= 2 or (n_jumps < len(steps) / 300 and steps.mean() < 20 * step):
            return step
        if step * unit * _LIKELY_RATES[1] > 1 and are_pieces(steps * unit, step * unit):
            return step
    span = max(1, min(len(column) // 2, 2048))
    strides = column[span:] - column[:-span]
    strides = strides[np.isfinite(strides)]
    return float(np.median(strides)) / span if len(strides) else math.nan


def _is_rounded(seconds: np.ndarray, rate: float) -> bool:
    """A spreadsheet rounds a clock to a few digits, until it ticks less than twice a second."""
    return len(np.unique(seconds)) < max(3, 1.5 * len(seconds) / rate)


def _counter_gaps(counter: np.ndarray) -> list[int]:
    """Where the board's sample counter skips. It wraps around, and steps by 2 with a Daisy."""
    counter = np.where(np.isfinite(counter), counter, np.nan)
    if np.count_nonzero(np.diff(counter) == 0) > len(counter) / 3:
        # The Ganglion numbers its packets of two samples 1 to 100, or 101 to 200, after a 0.
        is_second_series = (counter > _GANGLION_PACKETS) & (np.nanmax(counter) <= 200)
        counter = counter - _GANGLION_PACKETS * is_second_series
    steps = np.diff(counter)
    if not (steps > 0).any():
        return []
    wraps = (counter[:-1] == np.nanmax(counter)) & (counter[1:] <= np.nanmin(counter) + 1)
    skips = np.flatnonzero((np.abs(steps) > 0) & (steps != np.median(steps[steps > 0])) & ~wraps)
    counts_samples = len(skips) < 0.05 * len(counter)
    return (skips + 1).tolist() if counts_samples else []
