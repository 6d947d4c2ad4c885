"""The events in an LSL stream of markers, live and in an XDF file."""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.channel_kinds import is_trigger
from acquisition.limits import check_markers
from acquisition.markers import finite_codes, marker_text

_BURST_SECONDS = 0.5  # a sampled stream's stamps can pause this long with nothing missing
# The labels of channels that say when a marker came, for how long, or in which trial.
_DETAIL = re.compile(
    r".*(time|stamp|clock|latency|duration|counter).*|marker[\W_]*index"
    r"|(trial|block|run|sample|frame)[\W_]*(number|num|nr|no|id|count|index)?"
)
_UNIX_TIME = 1e9  # a number this large beside a code is a clock's reading
_LONGEST_NOTICE = 60.0  # seconds from an event to its marker; float32 blurs Unix time by more


def carries_markers(kind: str, rate: float, channel_count: int, is_text: bool) -> bool:
    """Whether an LSL stream of this type and nominal rate in Hz holds events, and no signal."""
    single_codes = rate == 0 and channel_count == 1 and kind.strip().lower() != "eeg"
    return is_text or single_codes or is_trigger(kind)


class MarkerFinder:
    """Finds the events in a marker stream, given whole or chunk by chunk.

    Numbers that are sent together, at no rate, are one marker. Otherwise each channel gives
    markers of its own. A stream with a rate holds a value for as long as it lasts, and fills the
    time between events with zeros or empty text. By their `labels`, channels that only describe a
    marker are left out.
    """

    def __init__(self, rate: float, labels: Sequence[str | None] = ()) -> None:
        names = [(label or "").strip().casefold() for label in labels]
        self._columns = [c for c, name in enumerate(names) if not _DETAIL.fullmatch(name)]
        # Emotiv's layout tells when the event took place, and when its marker was sent.
        clocks = [c for c, name in enumerate(names) if "time" in name]
        self._clocks = clocks if len(clocks) == 2 and names[clocks[0]] == "markertime" else None
        self._longest_step = max(_BURST_SECONDS, 1.5 / rate) if rate else None
        self._last_row: np.ndarray | None = None
        self._last_stamp = 0.0

    def feed(self, rows: np.ndarray | Sequence, stamps: np.ndarray) -> list[tuple[float, str]]:
        """(time, text) for each event in rows (n_times, n_channels), at stamps (n_times,)."""
        if not len(stamps):
            return []
        values = rows if isinstance(rows, np.ndarray) else np.array(rows, dtype=object)
        are_numbers = values.dtype.kind in "fiu"
        if are_numbers and self._clocks is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                delay = np.diff(values[:, self._clocks].astype(float), axis=1)[:, 0]
            stamps = stamps - np.where((delay > 0) & (delay < _LONGEST_NOTICE), delay, 0.0)
        if self._columns:
            values = values[:, self._columns]
        if not are_numbers:
            values = np.frompyfunc(marker_text, 1, 1)(values)
        elif self._longest_step is None:
            check_markers(len(values))
            return [(float(at), _one_marker(row)) for at, row in zip(stamps, values, strict=True)]
        if self._longest_step is not None:
            is_event = self._onsets(values, stamps, self._longest_step)
        elif values.shape[1] > 1:
            is_event = values != ""  # an empty marker is an event only when sent by itself
        else:
            is_event = np.ones(values.shape, dtype=bool)
        check_markers(int(np.count_nonzero(is_event)))
        return [(float(stamps[r]), marker_text(values[r, c])) for r, c in np.argwhere(is_event)]

    def _onsets(self, values: np.ndarray, stamps: np.ndarray, longest_step: float) -> np.ndarray:
        levels, zero = (values, "0") if values.dtype == object else (finite_codes(values), 0)
        if self._last_row is None:
            self._last_row, self._last_stamp = np.full_like(levels[:1], zero), float(stamps[0])
        changed = levels != np.concatenate([self._last_row, levels[:-1]])
        # Many programs declare a rate, and yet send only when something happens.
        alone = np.diff(stamps, prepend=self._last_stamp)[:, None] > longest_step
        self._last_row, self._last_stamp = levels[-1:].copy(), float(stamps[-1])
        if values.dtype == object:
            return (alone | (changed & (levels != zero))) & (levels != "")
        return (alone | changed) & (levels != zero)


def _one_marker(numbers: np.ndarray) -> str:
    """Such as "3/1" for numbers (n_channels,), less clock readings and zeros that pad the end."""
    codes = [number for number in numbers if not number >= _UNIX_TIME] or list(numbers)
    while len(codes) > 1 and codes[-1] == 0:
        codes.pop()
    return marker_text("/".join(map(marker_text, codes)))
