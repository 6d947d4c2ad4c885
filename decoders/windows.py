"""The one signal path: raw samples in, filtered sliding windows out.

Training, evaluation, replay and live use all read their windows from a WindowStream.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.artifacts import WATCHED_BANDS, ArtifactGuard, Fault
from decoders.filter_bank import Band, FilterBank

_LARGEST_SAMPLE = 1e12  # anything beyond is corruption, and its square would swamp the arithmetic
_ONSET_SECONDS = 0.125  # an artifact begins about this long before it crosses the limit
_RINGING_SECONDS = 0.375  # and stays in the narrow bands this long after it
_LEAST_CLEAN_SHARE = 0.5


@dataclass(frozen=True)
class FrontEnd:
    """How a decoder wants its signal filtered and cut.

    Parameters
    ----------
    rate : float
        The stream's, in hertz.
    bands : tuple of Band
        A window holds the signal in each: (n_bands, n_channels, n_times).
    window_seconds, step_seconds : float
        A window's length, and the time from one window to the next.
    lowest_rate : float
        Faster streams are decimated, by a whole factor, towards this many hertz.
    prefilter : Band, optional
        Comes before every band, in place of the filters against drift and mains hum.
    common_average : bool
        Whether to subtract the mean of the cap from each channel.

    Examples
    --------
    >>> FrontEnd(250, (Band(8, 13), Band(14, 30))).filtered_rate
    125.0
    """

    rate: float
    bands: tuple[Band, ...]
    window_seconds: float = 2.0
    step_seconds: float = 1 / 16
    lowest_rate: float = 100.0
    prefilter: Band | None = None
    common_average: bool = False

    @cached_property
    def decimation(self) -> int:
        return max(1, int(self.rate // self.lowest_rate))

    @property
    def filtered_rate(self) -> float:
        """The rate, in hertz, of a window's signals."""
        return self.rate / self.decimation

    @cached_property
    def step(self) -> int:
        """Raw samples from one window to the next."""
        return self.decimation * max(1, round(self.filtered_rate * self.step_seconds))

    @cached_property
    def window_steps(self) -> int:
        return max(1, round(self.window_seconds * self.rate) // self.step)

    @property
    def window(self) -> int:
        """Raw samples in a window."""
        return self.window_steps * self.step

    def steps(self, seconds: float) -> int:
        """The nearest whole number of steps, at least one."""
        return max(1, round(seconds * self.rate / self.step))


@dataclass(slots=True)
class Window:
    """A view of the stream, valid until the next window is asked for."""

    end: int  # raw samples since the stream began
    ends_second: bool
    filtered: FloatArray  # (n_bands, n_times, n_channels)
    spoiled: BoolArray  # (n_steps,)
    fault: Fault  # the latest one
    fault_channels: IntArray

    @property
    def usable(self) -> bool:
        """Whether enough of it is free of artifacts to be worth classifying."""
        return int(np.count_nonzero(self.spoiled)) <= (1 - _LEAST_CLEAN_SHARE) * len(self.spoiled)

    @property
    def trusted(self) -> bool:
        """Whether it is usable and no artifact is going on."""
        return not self.spoiled[-1] and self.usable

    @property
    def amplitude(self) -> float:
        """The median RMS over bands and channels."""
        energy = np.sort(np.einsum("btc,btc->bc", self.filtered, self.filtered), axis=None)
        return float(np.sqrt(energy[len(energy) // 2] / self.filtered.shape[1]))

    def signals(self) -> FloatArray:
        """(n_bands, n_channels, n_times), with artifacts cut out and the mean power kept."""
        filtered = self.filtered
        if self.spoiled.any() and self.usable:
            gains = ~self.spoiled / np.sqrt(1 - self.spoiled.mean())
            filtered = filtered * gains.repeat(filtered.shape[1] // len(gains))[:, None]
        return filtered.swapaxes(1, 2)


class WindowStream:
    """Turns chunks of any size into the same windows, one for each step once the first is full."""

    def __init__(self, front_end: FrontEnd, n_channels: int, guarded: bool = True) -> None:
        self._front_end = front_end
        self._guarded = guarded
        self.guard = ArtifactGuard(n_channels, front_end.step / front_end.rate)
        shape = (front_end.rate, n_channels, front_end.step, front_end.decimation)
        if front_end.prefilter is None and not front_end.common_average:
            self._bank = FilterBank(front_end.bands + WATCHED_BANDS, *shape)
            self._watched_bank = None
        else:  # the guard must see each electrode alone, and outside the decoder's pass band
            self._bank = FilterBank(front_end.bands, *shape, front_end.prefilter)
            self._watched_bank = FilterBank(WATCHED_BANDS, *shape)
        self._second = front_end.steps(1.0)
        self._onset = front_end.steps(_ONSET_SECONDS)
        self._ringing = front_end.steps(_RINGING_SECONDS)
        self._kept = front_end.step // front_end.decimation
        capacity = 2 * (front_end.window_steps + self._second)
        n_bands = len(front_end.bands) + len(WATCHED_BANDS)
        self._filtered = np.zeros((n_bands, capacity * self._kept, n_channels))
        self._spoiled = np.zeros(capacity, dtype=bool)
        self._filled = 0
        self._n_steps = 0
        self._pending = np.empty((0, n_channels))
        self._offset: FloatArray | None = None
        self._last_sample = np.zeros(n_channels)
        self._spoiled_until = 0
        self._fault = Fault.NONE
        self._fault_channels = np.empty(0, dtype=np.intp)

    def push(self, samples: FloatArray) -> Iterator[Window]:
        """Yield the windows that `samples`, (n_times, n_channels), complete. Exhaust it."""
        step = self._front_end.step
        while True:
            wanted = (self._second - self._n_steps % self._second) * step - len(self._pending)
            gathered = np.concatenate([self._pending, samples[:wanted]], dtype=float)
            samples = samples[wanted:]
            whole = len(gathered) - len(gathered) % step
            self._pending = gathered[whole:]
            if whole:
                yield from self._advance(gathered[:whole].reshape(-1, step, gathered.shape[1]))
            if not len(samples):
                return

    def _advance(self, blocks: FloatArray) -> Iterator[Window]:
        """Take (n_steps, step, n_channels), which lie within one second."""
        missing = self._fill_missing(blocks)
        self._make_room(len(blocks))
        watched = self._filter(blocks)
        faults = None
        if self._guarded:
            power = np.einsum("bstc,bstc->sbc", watched, watched)
            faults = self.guard.judge(blocks, missing, power)
            faults = faults if faults.any() else None
        length = self._front_end.window_steps
        for index in range(len(blocks)):
            self._n_steps += 1
            self._filled += 1
            if faults is not None and faults[index].any():
                self._note_fault(faults[index])
            self._spoiled[self._filled - 1] = self._n_steps <= self._spoiled_until
            ends_second = self._n_steps % self._second == 0
            if ends_second and self._guarded:
                self.guard.end_second()
            if self._n_steps >= length:
                first = self._filled - length
                yield Window(
                    self._n_steps * self._front_end.step,
                    ends_second,
                    self._filtered[
                        : -len(WATCHED_BANDS), first * self._kept : self._filled * self._kept
                    ],
                    self._spoiled[first : self._filled],
                    self._fault,
                    self._fault_channels,
                )

    def _fill_missing(self, blocks: FloatArray) -> BoolArray | None:
        """Hold the last real value, in place, as one NaN would stay in a filter for ever."""
        missing = None
        if not np.abs(blocks).max() < _LARGEST_SAMPLE:
            samples = blocks.reshape(-1, blocks.shape[2])
            real = np.abs(samples) < _LARGEST_SAMPLE
            source = np.maximum.accumulate(real * np.arange(1, len(samples) + 1)[:, None], axis=0)
            samples[:] = np.take_along_axis(np.vstack([self._last_sample, samples]), source, axis=0)
            missing = np.asarray(~real.reshape(blocks.shape).all(axis=1))
        self._last_sample = blocks[-1, -1]
        return missing

    def _make_room(self, n_steps: int) -> None:
        if self._filled + n_steps <= len(self._spoiled):
            return
        length, kept = self._front_end.window_steps, self._kept
        first = self._filled - length
        self._filtered[:, : length * kept] = self._filtered[:, first * kept : self._filled * kept]
        self._spoiled[:length] = self._spoiled[first : self._filled]
        self._filled = length

    def _filter(self, blocks: FloatArray) -> FloatArray:
        """Append the blocks, filtered. Returns watched (n_bands, n_steps, n_times, n_channels)."""
        if self._offset is None:  # starting from the first sample spares the filters a DC step
            self._offset = blocks[0, 0].copy()
        start = self._filled * self._kept
        target = self._filtered[:, start : start + len(blocks) * self._kept]
        for index, block in enumerate(blocks - self._offset):
            into = target[:, index * self._kept : (index + 1) * self._kept]
            if self._watched_bank is None:
                into[:] = self._bank.filter(block)
                continue
            into[-len(WATCHED_BANDS) :] = self._watched_bank.filter(block)
            if self._front_end.common_average:
                block = block - block.mean(axis=1, keepdims=True)
            into[: -len(WATCHED_BANDS)] = self._bank.filter(block)
        watched = target[-len(WATCHED_BANDS) :]
        return watched.reshape(len(WATCHED_BANDS), len(blocks), self._kept, -1)

    def _note_fault(self, faults: IntArray) -> None:
        worst = Fault(faults.max())
        if self._n_steps > self._spoiled_until or worst >= self._fault:
            self._fault, self._fault_channels = worst, np.flatnonzero(faults == worst)
        self._spoiled[max(0, self._filled - 1 - self._onset) : self._filled] = True
        self._spoiled_until = self._n_steps + self._ringing
