"""Dates the samples that a stalled program stamps only when it sends them at last.

Such stamps jump as at a dropout, and then crowd together until the count has caught up with them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.lsl.gaps import LONGEST_BURST, PATIENCE, SHORTEST_GAP, SMALLEST_JUMP

# Both in seconds.
_BACKLOG_PATIENCE = 2.0  # a program that has just stalled may well falter again
_LONGEST_PAUSE = 0.25  # a silence shows nothing, so it counts for no more than this


class Arrived(NamedTuple):
    """Samples (n_times, n_channels), their stamps (n_times,) in seconds, and when they came."""

    samples: NDArray
    times: NDArray[np.float64]
    arrival: float


class BacklogDater:
    """Holds samples back after a long jump in their stamps, until it is plain what the jump was.

    After a dropout they keep their stamps. A backlog is dated by counting on from the last sample
    before the stall. That is the earliest it can have been taken, so it never passes for fresh.
    """

    def __init__(self, rate: float, newest: float) -> None:
        self._period = 1 / rate
        self._newest = newest  # the stamp of the last sample passed on
        self._held: list[Arrived] = []
        self._jump: float | None = None  # seconds by which the stamps first led the count
        self._lead = self._least = math.inf  # the latest such lead, and the least since the jump
        self._waited = self._heard = 0.0

    def feed(self, piece: Arrived) -> list[Arrived]:
        """Take new samples, and return those whose time is now settled."""
        if self._jump is not None:
            return self._follow(piece)
        samples, times, arrival = piece
        steps = times - np.concatenate(([self._newest], times[:-1])) - self._period
        if not len(jumps := np.flatnonzero(steps > LONGEST_BURST)):
            return self._pass_on([piece])
        at = jumps[0]
        self._jump = self._least = float(steps[at])
        self._waited, self._heard = 0.0, arrival
        before = self._pass_on([Arrived(samples[:at], times[:at], arrival)] if at else [])
        return before + self._follow(Arrived(samples[at:], times[at:], arrival))

    def flush(self) -> list[Arrived]:
        """Return what is held, because the stream is silent. A backlog may yet go on."""
        return self._counted() if self._is_backlog else self._as_stamped()

    @property
    def _is_backlog(self) -> bool:
        return self._jump is not None and self._jump - self._least > LONGEST_BURST

    def _follow(self, piece: Arrived) -> list[Arrived]:
        self._held.append(piece)
        count = sum(len(each.times) for each in self._held)
        lead = piece.times[-1] - self._newest - count * self._period
        passed = piece.arrival - self._heard
        # After it has faltered, a backlog takes a while to get back to its least lead.
        if not (self._is_backlog and self._lead - lead > passed * SMALLEST_JUMP / PATIENCE):
            self._waited += min(passed, _LONGEST_PAUSE)
        self._lead, self._heard = lead, piece.arrival
        if lead <= SHORTEST_GAP:
            self._jump = None
            return self._counted()
        if lead < self._least - SMALLEST_JUMP:
            self._least, self._waited = lead, 0.0
            return self._counted() if self._is_backlog else []
        patience = _BACKLOG_PATIENCE if self._is_backlog else PATIENCE
        return self._as_stamped() if self._waited > patience else []

    def _counted(self) -> list[Arrived]:
        held, self._held, dated = self._held, [], []
        for piece in held:
            counted = self._newest + self._period * np.arange(1, len(piece.times) + 1)
            dated += self._pass_on([piece._replace(times=np.minimum(counted, piece.times))])
        return dated

    def _as_stamped(self) -> list[Arrived]:
        held, self._held, self._jump = self._held, [], None
        return self._pass_on(held)

    def _pass_on(self, pieces: list[Arrived]) -> list[Arrived]:
        if pieces:
            self._newest = float(pieces[-1].times[-1])
        return pieces
