"""Keeps an amplifier's timestamps on this computer's clock, by comparing them with arrival.

A chunk's lag is its arrival less its last stamp: the clock's error plus the transport's delay.
Delays come and go, so the least lag of the last seconds shows the error.
"""

import math
from collections import deque
from itertools import accumulate, groupby, pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from acquisition.lsl.backlog import Arrived, BacklogDater
from acquisition.lsl.gaps import LONGEST_BURST, SHORTEST_GAP
from acquisition.lsl.stamp_units import StampUnit
from acquisition.ring import Chunk

# All in seconds.
MOMENT = 0.1  # of all the lags within one, the least is kept
OPENING = 0.6  # for which the first samples wait, while unit and offset are judged
MEMORY = 2.0
SLACK = 0.005  # an error this small is left alone
LONGEST_DELAY = 0.1  # a stream that always comes later than this has a slow clock
WORTH_TELLING, BEYOND_DOUBT, DOUBT_LASTS = 0.02, 1.0, 5.0
FURTHEST_REPLAY = 3600.0  # stamps further ahead are from another clock, however fast they come
FEWEST_MOMENTS = 4
RACING = 0.2  # seconds gained each second by a replay, or by a backlog that is catching up


class ClockAligner:
    """Realigns the chunks of one connection. Stamps that agree with arrival pass unchanged.

    fault: what is wrong with the stream's clock, in words, once that is sure.
    is_racing: the stream keeps coming faster than real time. Like one that says it `is_replay`,
    it then keeps its own pace, for that is where its rhythms and its markers are right.
    """

    def __init__(self, rate: float, is_replay: bool = False) -> None:
        self.shift = 0.0  # seconds added to the stamps
        self.fault: str | None = None
        self.is_racing = False
        self._rate, self._is_replay = rate, is_replay
        self._unit: StampUnit | None = None
        self._backlog: BacklogDater | None = None
        self._opening: list[tuple[Chunk, float]] = []
        self._lags: deque[list[float]] = deque()  # for each moment: its start, its least lag
        self._delay = 0.0  # the part of the lag that is put down to the transport
        self._previous: float | None = None  # the last stamp, before shifting
        self._gaining = False
        self._late_since = math.inf

    @property
    def keeps_own_pace(self) -> bool:
        """Whether the stamps are left to part from this computer's clock."""
        return self._is_replay or self.is_racing

    def feed(self, chunk: Chunk, arrival: float) -> list[Chunk]:
        """Take a chunk as it was stamped, and return those that are now on our clock."""
        if self._backlog is not None:
            pieces = self._backlog.feed(
                Arrived(chunk.samples, self._seconds(chunk, arrival), arrival)
            )
            if self.keeps_own_pace:  # its jumps are dropouts, and need no waiting
                pieces += self._backlog.flush()
            return list(map(self._align, pieces))
        self._opening.append((chunk, arrival))
        if arrival - self._opening[0][1] < OPENING or len(self._moments()) < FEWEST_MOMENTS:
            return []
        return self.flush()

    def flush(self) -> list[Chunk]:
        """Judge by what has come, and return the chunks that were waiting for that."""
        if self._backlog is not None:
            return list(map(self._align, self._backlog.flush()))
        if not self._opening:
            return []
        moments = self._moments()
        self._unit = StampUnit(self._rate, moments)
        opening, self._opening = self._opening, []
        times = [self._seconds(chunk, arrival) for chunk, arrival in opening]
        for seconds, (_, arrival) in zip(times, opening, strict=True):
            self._note_lag(arrival - seconds[-1], arrival)
        self._previous = float(times[-1][-1])
        least = min(lag for _, lag in self._lags)
        if 0 < least <= LONGEST_DELAY:
            self._delay = least
        elif not (self._is_replay or -FURTHEST_REPLAY < least <= 0):
            self.shift = least
        self._follow(arrival)
        samples = np.concatenate([chunk.samples for chunk, _ in opening])
        aligned = Chunk(samples, np.concatenate(times) + self.shift)
        if len(moments) < FEWEST_MOMENTS:  # too little to go by: judge anew when more comes
            self._unit, self.shift, self.fault = None, 0.0, None
            self._lags.clear()
        else:
            self._backlog = BacklogDater(self._rate, self._previous)
        return [aligned]

    def event_time(self, stamp: float, arrival: float, newest: float) -> float | None:
        """A marker's stamp on the samples' clock, the newest of which has the stamp `newest`.

        It may be from this computer's clock or from the amplifier's. None if it is from neither.
        """
        if self.keeps_own_pace:
            return stamp + self.shift
        # After a freeze both markers and samples are old.
        earliest, latest = min(arrival, newest) - BEYOND_DOUBT, arrival + LONGEST_DELAY
        unit = self._unit
        readings = [stamp] if unit is None else [stamp, unit.moment(stamp) + self.shift]
        possible = [time for time in readings if earliest <= time <= latest]
        return min(possible, key=lambda time: abs(arrival - time), default=None)

    def _align(self, piece: Arrived) -> Chunk:
        times = self._without_steps(piece.times, piece.arrival)
        lag = piece.arrival - times[-1]
        if self._note_lag(lag, piece.arrival) or lag < self.shift - SLACK:
            self._follow(piece.arrival)
        return Chunk(piece.samples, times + self.shift)

    def _moments(self) -> NDArray[np.float64]:
        """The opening as rows of (arrival, samples so far, stamp), at the end of each moment."""
        counts = accumulate(len(chunk.timestamps) for chunk, _ in self._opening)
        rows = [
            (arrival, count, chunk.timestamps[-1])
            for (chunk, arrival), count in zip(self._opening, counts, strict=True)
        ]
        groups = groupby(rows, key=lambda row: (row[0] - rows[0][0]) // MOMENT)
        return np.array([list(group)[-1] for _, group in groups])

    def _seconds(self, chunk: Chunk, arrival: float) -> NDArray[np.float64]:
        """The chunk's stamps in seconds. One that is no number follows the one before."""
        assert self._unit is not None
        times = self._unit.seconds(chunk.timestamps)
        for index in np.flatnonzero(~np.isfinite(times)):
            before = times[index - 1] if index else self._previous
            times[index] = arrival if before is None else before + 1 / self._rate
        return times

    def _without_steps(self, times: NDArray[np.float64], arrival: float) -> NDArray[np.float64]:
        """Where the clock was set, move what came before to the new setting.

        A step back is no burst if it is long. One forward is no dropout if it leads to the future.
        """
        assert self._previous is not None
        steps = times - np.concatenate(([self._previous], times[:-1])) - 1 / self._rate
        self._previous = float(times[-1])
        for index in np.flatnonzero((steps < -LONGEST_BURST) | (steps > SHORTEST_GAP)):
            step = float(steps[index])
            is_early = times[index] + self.shift - arrival > step / 2
            if step < 0 or (is_early and not (self._gaining or self.keeps_own_pace)):
                times[:index] += step
                self.shift -= step
                for moment in self._lags:
                    moment[1] -= step
        return times

    def _note_lag(self, lag: float, arrival: float) -> bool:
        """Returns whether a new moment has begun."""
        lags = self._lags
        if lags and arrival - lags[-1][0] < MOMENT:
            lags[-1][1] = min(lags[-1][1], lag)
            return False
        lags.append([arrival, lag])
        while len(lags) > FEWEST_MOMENTS + 1 and arrival - lags[1][0] > MEMORY:
            lags.popleft()
        return True

    def _follow(self, arrival: float) -> None:
        lags = [lag for _, lag in self._lags]
        self._gaining = self._gains_time()
        if self._gaining and arrival - self._lags[0][0] > MEMORY:
            self.is_racing |= min(lags) - self.shift < -BEYOND_DOUBT
        if not (self._gaining or self.keeps_own_pace):
            if not self.shift:
                self._delay = max(0.0, min(self._delay, median(lags)))
            self.shift = self._nearest_shift(lags)
        self._judge(arrival)

    def _nearest_shift(self, lags: list[float]) -> float:
        """None at all if the lags allow it; else the one that they allow nearest to the present."""
        changes = [after - before for before, after in pairwise(lags)] or [0.0]
        trend = median(changes)
        least = min(lags[-FEWEST_MOMENTS:] if trend > SLACK else lags)
        highest = least + SLACK - (self._delay if self.shift > 0 else 0.0)
        if trend < -SLACK:  # a backlog is being worked off
            return min(self.shift, highest)
        # The less steady the transport, the less its best moment says about the clock.
        lowest = least - SLACK - self._delay - 2 * median(map(abs, changes))
        return 0.0 if lowest <= 0 <= highest else min(max(self.shift, lowest), highest)

    def _gains_time(self) -> bool:
        """Whether most moments have set a new record for the least lag."""
        records, least = 0, self._lags[0][1]
        for (before, _), (when, lag) in pairwise(self._lags):
            records += lag < least - RACING * (when - before)
            least = min(least, lag)
        return records > len(self._lags) / 2

    def _judge(self, arrival: float) -> None:
        assert self._unit is not None
        # Nothing arrives before it is stamped, but a busy computer can make all of it late.
        is_late = self.shift > WORTH_TELLING
        self._late_since = min(self._late_since, arrival) if is_late else math.inf
        is_sure = self.shift > BEYOND_DOUBT or arrival - self._late_since > DOUBT_LASTS
        self.fault = self.fault or self._unit.fault
        if self.fault is None and (is_sure or self.shift < -WORTH_TELLING):
            seconds = f"{abs(self.shift):,.{2 if abs(self.shift) < 10 else 0}f}"
            self.fault = f"its timestamps are {seconds} s {'behind' if is_late else 'ahead'}"
