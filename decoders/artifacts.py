"""Finds artifacts as they happen, by comparing each channel with its own recent past.

Nothing here is fitted or has a unit, so it suits any amplifier from the first second on.
"""

from enum import IntEnum

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.filter_bank import Band

# Eyes, movement and electrode pops show below the sensorimotor rhythms, muscle above them.
WATCHED_BANDS = (Band(1, 5), Band(32, 44))
_POWER_LIMITS = np.array([30.0, 20.0])[:, None]  # times the usual power, per watched band
_POP_ISOLATION = 25.0  # a pop is this many times stronger on its electrode than on any other
_BASELINE_SECONDS = 60
_LEAST_LIMIT = 1e-60
_FLAT_SECONDS = 0.1
_SILENT_SECONDS = 3  # an electrode is dead after this long without signal,
_NOISY_SECONDS = 10  # or this long in bursts, which is longer than a bout of blinking
_RAISED_POWER = 8.0  # most of the cap at this many times its usual power,
_RAISED_SECONDS = 5  # for this long, is no fault of one electrode


class Fault(IntEnum):
    """What is wrong with a channel during one step; the highest is the one reported."""

    NONE = 0
    BLINK = 1
    MUSCLE = 2
    POP = 3
    FLAT = 4
    RAILED = 5
    MISSING = 6

    @property
    def words(self) -> str:
        return (
            "nothing",
            "blink or movement",
            "muscle activity",
            "electrode pop",
            "flat signal",
            "railed signal",
            "missing samples",
        )[self]


class ArtifactGuard:
    """Judges every step of every channel. Call `end_second` once a second."""

    def __init__(self, n_channels: int, step_seconds: float) -> None:
        self.ignored = np.zeros(n_channels, dtype=bool)
        self._flat_steps = max(1, round(_FLAT_SECONDS / step_seconds))
        self._still_steps = np.zeros(n_channels, dtype=int)
        self._history = np.full((len(WATCHED_BANDS), n_channels, _BASELINE_SECONDS), np.inf)
        self._n_seconds = 0
        self._limits = np.full((len(WATCHED_BANDS), n_channels), np.inf)
        self._powers: list[FloatArray] = []
        self._faults: list[IntArray] = []
        self._bad_seconds = np.zeros(n_channels, dtype=int)
        self._silent_seconds = np.zeros(n_channels, dtype=int)
        self._raised_seconds = 0

    def judge(self, raw: FloatArray, missing: BoolArray | None, power: FloatArray) -> IntArray:
        """The Fault of each step and channel, (n_steps, n_channels).

        raw: (n_steps, step, n_channels). missing: (n_steps, n_channels), or None for none.
        power: (n_steps, n_watched_bands, n_channels).
        """
        faults = np.zeros((len(raw), raw.shape[2]), dtype=np.int8)
        excess = power / self._limits
        if excess.max() > 1:
            self._mark_bursts(faults, excess)
        self._mark_stillness(faults, raw)
        if missing is not None:
            faults[missing] = Fault.MISSING
        faults[:, self.ignored] = Fault.NONE
        self._powers.append(power)
        self._faults.append(faults)
        return faults

    def _mark_bursts(self, faults: IntArray, excess: FloatArray) -> None:
        strongest = excess.max(axis=1)
        kind = np.where(excess[:, 0] >= excess[:, 1], Fault.BLINK, Fault.MUSCLE)
        if strongest.shape[1] > 1:
            runner_up = np.partition(strongest, -2, axis=1)[:, -2:-1]
            kind[(strongest > _POP_ISOLATION * runner_up) & (kind == Fault.BLINK)] = Fault.POP
        np.copyto(faults, kind, where=strongest > 1, casting="unsafe")

    def _mark_stillness(self, faults: IntArray, raw: FloatArray) -> None:
        still = (raw == raw[:, :1]).all(axis=1)
        if not still.any():
            self._still_steps[:] = 0
            return
        for index, is_still in enumerate(still):
            self._still_steps = (self._still_steps + 1) * is_still
            stuck = self._still_steps >= self._flat_steps
            faults[index, stuck] = np.where(raw[index, 0, stuck] == 0, Fault.FLAT, Fault.RAILED)

    def end_second(self) -> None:
        """Take the past second into the baseline, a median, which brief artifacts cannot move."""
        faults = np.concatenate(self._faults)
        power = np.concatenate(self._powers).mean(axis=0)
        self._faults, self._powers = [], []
        self._bad_seconds = (self._bad_seconds + 1) * ((faults > 0).mean(axis=0) > 0.5)
        rise = np.sort((power * _POWER_LIMITS / self._limits).max(axis=0))
        is_raised = rise[(len(rise) - 1) // 2] > _RAISED_POWER
        self._raised_seconds = (self._raised_seconds + 1) * int(is_raised)
        if self._raised_seconds >= _RAISED_SECONDS:
            self._bad_seconds = np.minimum(self._bad_seconds, 1)
        silent = faults >= Fault.FLAT
        self._silent_seconds = (self._silent_seconds + 1) * (silent.mean(axis=0) > 0.5)
        # A silent channel has no level to learn; infinity sorts it behind the real seconds.
        slot = self._n_seconds % _BASELINE_SECONDS
        self._history[..., slot] = np.where(silent.any(axis=0), np.inf, power)
        self._n_seconds += 1
        ranked = np.sort(self._history)
        middle = np.isfinite(ranked).sum(axis=-1, keepdims=True) // 2
        baseline = np.take_along_axis(ranked, middle, axis=-1)[..., 0]
        self._limits = np.maximum(_POWER_LIMITS * baseline, _LEAST_LIMIT)

    def dead_channels(self) -> IntArray:
        """Channels that have been bad for seconds on end while most others were fine."""
        troubled = np.count_nonzero(self._bad_seconds)
        if 2 * troubled >= np.count_nonzero(~self.ignored):
            return np.empty(0, dtype=int)
        dead = (self._silent_seconds >= _SILENT_SECONDS) | (self._bad_seconds >= _NOISY_SECONDS)
        return np.flatnonzero(dead & ~self.ignored)
