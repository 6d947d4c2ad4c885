"""Tables that name no columns or state no rate, and whose layout shows the device."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquisition import channel_kinds as kinds
from acquisition.amplitude import pieces_of
from acquisition.readers.text.timing import read_clock, unix_unit

UNICORN_RATE = 250.0
_ADS1299 = (250, 500, 1000, 2000, 4000, 8000, 16000)
_ANT = (500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 8000, 8192, 16000, 16384)
_MUSE = (256,)
_LOSSY_LINK = 0.25  # how far a clock may be from its board's rate, as the logarithm of their ratio


class BoardColumns(NamedTuple):
    """The columns of a BrainFlow file. doubtful: EEG in other files of the same width."""

    eeg: range
    rates: tuple[float, ...] = ()  # Hz; what the board can be set to
    counter: int = 0
    doubtful: range = range(0)

    def nearest_rate(self, measured: float | None) -> float | None:
        if measured is None:
            return float(self.rates[0]) if len(self.rates) == 1 else None
        return min(map(float, self.rates), key=lambda r: abs(math.log(r / measured)), default=None)


def _first(n_eeg: int, rates: tuple[float, ...]) -> BoardColumns:
    return BoardColumns(range(1, 1 + n_eeg), rates)


# By the column of the clock, as BoardShim.get_board_descr has them. The narrowest comes first.
BRAINFLOW = {
    2: [_first(1, _ADS1299)],  # Callibri, Synchroni Uno
    4: [_first(2, _ADS1299)],  # Synchroni Trio
    5: [_first(4, (250, *_MUSE))],  # Enophone, Muse 2016
    6: [_first(4, _ADS1299 + _MUSE)],  # Muse 2 and S, Explore, BrainBit by dongle
    9: [_first(4, _MUSE), _first(7, _ADS1299), _first(8, _ADS1299)],  # Athena; Synchroni; PiEEG
    10: [_first(4, (250,)), _first(8, (256, *_ADS1299))],  # BrainBit; Crown, Notion, Explore
    11: [_first(8, (125, *_ADS1299))],  # Knight, BioListener
    12: [_first(8, _ANT)],
    13: [_first(4, (200,))],  # Ganglion
    15: [_first(8, (50,))],  # AAVAA
    16: [_first(8, (250,))],  # BrainAlive
    17: [BoardColumns(range(kinds.UNICORN_EEG), (UNICORN_RATE,), kinds.UNICORN_COUNTER)],
    20: [_first(8, (125,)), _first(16, _ANT)],  # Knight with motion sensors
    22: [_first(8, _ADS1299)],  # Cyton
    23: [_first(4, (200, 400, 800, 1600)), _first(8, _ADS1299)],  # Ganglion by WiFi; NTL
    25: [_first(23, _ADS1299)],  # OB3000
    27: [BoardColumns(range(9, 25), _ADS1299)],  # Galea
    30: [_first(16, (125, *_ADS1299))],  # Cyton with Daisy, synthetic
    32: [_first(24, _ANT)],
    33: [_first(32, (512,))],  # FreeEEG32, IronBCI
    34: [_first(32, _ADS1299)],  # Explore+
    36: [_first(32, _ANT)],
    60: [_first(32, _ANT)],
    68: [_first(64, _ANT)],
    92: [_first(64, _ANT)],
    129: [_first(128, (256,))],  # FreeEEG128
}
_MARKERS_FIRST = 16  # the one board whose markers come before its clock


def brainflow_board(values: np.ndarray) -> tuple[BoardColumns, list[int]] | None:
    """The board and the columns that may hold markers, if BrainFlow wrote these values.

    values: (n_times, n_columns). A script may have added one column in front, and any behind.
    """
    n_columns = values.shape[1]
    clock = next((c for c in range(2, n_columns) if unix_unit(values[:4096, c]) == 1), None)
    if clock is None:
        return None
    pieces = pieces_of(values, 256)
    shift = int(kinds.counts_up(pieces)[1] and clock - 1 in BRAINFLOW)
    own, moving = values[:, shift:], (np.diff(pieces[:, :, shift:], axis=1) != 0).mean((0, 1)) > 0.5
    boards = [b for b in BRAINFLOW.get(clock - shift, []) if _counts(own[:, b.counter])]
    timed = read_clock(values[:, clock])
    board = _likeliest(boards, moving[: clock - shift], timed.rate if timed else None)
    if board is None:  # its sensors, if it has any, are told by their content
        if not _counts(own[:, 0]) or np.ptp(own[:, 0]) == 0 or clock < n_columns - 3:
            return None
        board = BoardColumns(range(1, clock - shift))
    eeg, doubtful = (range(r.start + shift, r.stop + shift) for r in (board.eeg, board.doubtful))
    before = [clock - 1] if board.rates and clock - shift == _MARKERS_FIRST else []
    markers = [*before, *range(clock + 1, n_columns), *range(shift)]
    return BoardColumns(eeg, board.rates, board.counter + shift, doubtful), markers


def brainflow_sensors(names: Sequence[str], values: np.ndarray) -> set[int]:
    """The columns without EEG, if a script kept some of BrainFlow's under their own numbers.

    names: like "Ch30". values: (n_times, len(names)).
    """
    rows = [int(name[2:]) if re.fullmatch(r"Ch\d{1,4}", name) else -1 for name in names]
    for place, row in enumerate(rows):
        if row > place + 1 and row in BRAINFLOW and unix_unit(values[:4096, place]) == 1:
            return {p for p, other in enumerate(rows) if other not in BRAINFLOW[row][-1].eeg}
    return set()


def _counts(column: np.ndarray) -> bool:
    return bool((column == np.round(column)).mean() > 0.9 and (np.diff(column) >= 0).mean() > 0.9)


def _likeliest(
    boards: list[BoardColumns], moving: np.ndarray, rate: float | None
) -> BoardColumns | None:
    """Of boards with one width. moving: (n_columns,), which change as an electrode's values do."""

    def misfit(board: BoardColumns) -> tuple[float, int]:
        error = abs(math.log((board.nearest_rate(rate) or rate) / rate)) if rate else 0.0
        return error, int(moving[board.eeg.stop : widest].sum())

    if not boards:
        return None
    widest = boards[-1].eeg.stop
    board = min(boards, key=misfit)
    if not moving[boards[0].eeg.stop : widest].any() and misfit(boards[0])[0] < _LOSSY_LINK:
        board = boards[0]
    # A script's own table may be as wide as a board's by chance, and then has no idle column.
    if moving[1:].all():
        if misfit(board)[0] > _LOSSY_LINK:
            return None
        widest = len(moving) if len(moving) > widest + 1 else widest
    rest = range(board.eeg.stop, widest)
    return board._replace(doubtful=rest) if moving[rest.start : rest.stop].any() else board
