"""What a board's packet counter says of lost samples.

A Cyton counts samples from 0 to 255, a Daisy in steps of 2, a Ganglion packets of 2 samples and a
Muse packets of 12. Some boards do not count at all. So the habit is learnt from the counter itself.
"""

import numpy as np
from numpy.typing import NDArray

_REMEMBERED_STEPS, _FEWEST_STEPS = 64, 8
_REGULAR_SHARE = 0.6


class PacketCounter:
    """Claims a loss only where a counter that is otherwise regular skips ahead."""

    def __init__(self) -> None:
        self._value = np.nan
        self._repeats = 0  # samples so far with that value
        self._paces = np.empty(0)  # samples per count, at each of the latest steps
        self._last_wrap = (np.nan, np.nan)  # from, to
        self._range: tuple[float, float] | None = None  # highest and lowest, once seen twice

    def missing(self, counter: NDArray[np.float64]) -> NDArray[np.int64]:
        """How many samples seem to be lost before each of the next ones. Both are (n_times,)."""
        lost = np.zeros(len(counter), dtype=np.int64)
        counter = np.where(np.abs(counter) < 2**53, counter, np.nan)
        before = np.concatenate(([self._value], counter[:-1]))
        starts = np.flatnonzero(counter != before)
        repeats = np.diff(starts, prepend=-self._repeats)
        self._value = counter[-1]
        self._repeats = len(counter) - starts[-1] if len(starts) else self._repeats + len(counter)
        if not len(starts):
            return lost
        steps = counter[starts] - before[starts]
        self._paces = np.concatenate((self._paces, repeats / steps))[-_REMEMBERED_STEPS:]
        if (pace := self._usual_pace()) is None:
            return lost
        repeats = np.maximum(repeats, pace)  # packets are lost whole, so a short one lacks nothing
        for index in np.flatnonzero(steps < 0):
            start = starts[index]
            steps[index] = self._across_wrap(before[start], counter[start]) + repeats[index] / pace
        skipped = np.nan_to_num(steps * pace - repeats)
        lost[starts] = np.clip(np.round(skipped), 0, 2**31)
        return lost

    def _usual_pace(self) -> float | None:
        paces = self._paces
        usual = float(np.sort(paces)[len(paces) // 2])
        is_regular = len(paces) >= _FEWEST_STEPS and np.mean(paces == usual) >= _REGULAR_SHARE
        return usual if is_regular and usual > 0 else None

    def _across_wrap(self, before: float, after: float) -> float:
        """The counts that were skipped on both sides of a wrap; none until its place is known."""
        if (before, after) == self._last_wrap:
            self._range = self._last_wrap
        self._last_wrap = (before, after)
        highest, lowest = self._range or self._last_wrap
        return highest - before + after - lowest
