"""Labelled intervals of continuous EEG, and the windows that decoders learn from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.covariance import covariances, pick
from decoders.filter_bank import Band
from decoders.intervals import CuedInterval
from decoders.windows import FrontEnd, WindowStream

Describe = Callable[[FloatArray], FloatArray]
Cached = TypeVar("Cached")

# Up to this many candidates, one pass over them all is cheaper than one for each fold's choice.
_SHARED_PASS_CHANNELS = 24

BETWEEN = -1  # the label of a window that is only there to be tracked
PAUSE = -2  # and of one that leads up to a trial and holds no imagery


@dataclass(frozen=True)
class Trial:
    stretch: int
    start: int  # samples into the stretch
    stop: int
    label: int  # index into the classes
    quiet_from: int | None = None  # as in CuedInterval


@dataclass(frozen=True)
class Examples:
    """The windows that `Decoder.learn` gets, in time order.

    Parameters
    ----------
    features : ndarray, shape (n_windows, ...)
        What `describe` made of each; by default (n_windows, n_bands, n_channels, n_channels).
    y : ndarray, shape (n_windows,)
        The class, counted from 0. A decoder that follows drift also gets PAUSE and BETWEEN.
    trial : ndarray, shape (n_windows,)
        The trial that it lies in, or else the next one. Folds must keep a trial together.
    stretch : ndarray, shape (n_windows,)
        The gap-free part of a recording that it lies in.
    usable : ndarray, shape (n_windows,)
        Whether enough of it is free of artifacts.
    tracked : ndarray, shape (n_windows,)
        Whether it is a clean window at a whole second, as the live tracker takes them.

    Examples
    --------
    >>> mean_of_first_class = examples.features[examples.y == 0].mean(axis=0)
    """

    features: FloatArray
    y: IntArray
    trial: IntArray
    stretch: IntArray
    usable: BoolArray
    tracked: BoolArray

    def where(self, mask: BoolArray) -> "Examples":
        return self if mask.all() else Examples(*(column[mask] for column in vars(self).values()))

    def labelled(self) -> "Examples":
        """The windows to learn from: inside an interval and not spoiled by artifacts."""
        return self.where((self.y >= 0) & self.usable)

    @property
    def n_trials(self) -> int:
        return len(np.unique(self.trial))


@dataclass(frozen=True)
class StreamWindows:
    """Described windows of one stretch, in time order. All but `features` are (n_windows,)."""

    features: FloatArray
    end: IntArray  # in samples of the stretch
    trusted: BoolArray  # as `Window.trusted`
    tracked: BoolArray  # as in Examples

    def ending(self, first: int, last: int) -> "StreamWindows":
        """Those that end from sample `first` to `last`."""
        rows = slice(*np.searchsorted(self.end, (first, last + 1)))
        return StreamWindows(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class _Pass:
    """What one pass through the filters keeps. Each window is described once."""

    features: FloatArray
    examples: Examples  # whose features are row numbers in the above
    streams: dict[int, StreamWindows]  # of the stretches in which no electrode died


def window_ends(front_end: FrontEnd, start: int, stop: int, hop_seconds: float) -> IntArray:
    """Ends of windows that span an interval, on the stream's grid, about `hop_seconds` apart."""
    last = stop // front_end.step
    first = min(last, start // front_end.step + front_end.window_steps)
    count = round((last - first) / front_end.steps(hop_seconds)) + 1
    return np.unique(np.linspace(last, first, count).round().astype(int)) * front_end.step


@dataclass(frozen=True)
class TrialSet:
    """Trials within gap-free stretches of unfiltered EEG, each (n_times, n_channels).

    Subsets share one cache, so cross-validation filters each sample once.
    """

    stretches: Sequence[FloatArray]
    all_trials: Sequence[Trial]  # in time order
    classes: np.ndarray
    rate: float
    labels: tuple[str, ...] = ()
    continuous: bool = True  # False for cut epochs, which have no past to judge or track by
    motor_channels: tuple[int, ...] = ()  # a standard montage on this cap, if it has names
    excluded: frozenset[int] = frozenset()
    _cache: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    _lock: Lock = field(default_factory=Lock, repr=False)

    def __getstate__(self) -> dict[str, object]:
        """A pickle or copy starts with an empty cache and a lock of its own."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _cache={}, _lock=Lock())

    @classmethod
    def from_epochs(cls, epochs: FloatArray, y: np.ndarray, rate: float) -> "TrialSet":
        """epochs: (n_trials, n_channels, n_times), each one whole interval."""
        classes, labels = np.unique(y, return_inverse=True)
        trials = [Trial(i, 0, epochs.shape[2], int(label)) for i, label in enumerate(labels)]
        return cls(list(epochs.swapaxes(1, 2)), trials, classes, rate, continuous=False)

    @property
    def n_channels(self) -> int:
        return self.stretches[0].shape[1]

    @property
    def trials(self) -> list[Trial]:
        return [trial for i, trial in enumerate(self.all_trials) if i not in self.excluded]

    @property
    def shortest_seconds(self) -> float:
        return min(trial.stop - trial.start for trial in self.all_trials) / self.rate

    def interval(self, index: int) -> CuedInterval:
        """That of one of `all_trials`, in the samples of its stretch."""
        trial = self.all_trials[index]
        return CuedInterval(
            str(self.classes[trial.label]), trial.start, trial.stop, trial.quiet_from
        )

    def without(self, indices: Sequence[int]) -> "TrialSet":
        """The set less some of `all_trials`, and less the pauses that lead up to them."""
        return replace(self, excluded=self.excluded | set(indices))

    def features(
        self,
        front_end: FrontEnd,
        channels: IntArray,
        hop: float,
        describe: Describe,
        key: Hashable,
        tracked: bool = False,
    ) -> Examples:
        """`describe` of each window, cached under `key`; `tracked` adds one window a second."""
        found = self._pass(front_end, channels, hop, describe, key, tracked)
        examples = self._included(found.examples)
        return replace(examples, features=found.features[examples.features.astype(int)])

    def streams(
        self, front_end: FrontEnd, channels: IntArray, hop: float, describe: Describe, key: Hashable
    ) -> dict[int, StreamWindows]:
        """A window every `hop` seconds of each stretch, and those of the tracked `features`.

        Excluded trials are among them. A stretch in which an electrode died is left out.
        """
        return self._pass(front_end, channels, hop, describe, key, True).streams

    def _pass(
        self,
        front_end: FrontEnd,
        channels: IntArray,
        hop: float,
        describe: Describe,
        key: Hashable,
        tracked: bool,
    ) -> _Pass:
        cut = partial(self._cut, front_end, channels, hop, describe, tracked and self.continuous)
        return self._cached((front_end, tuple(channels), hop, key, tracked), cut)

    def covariances(
        self, front_end: FrontEnd, channels: IntArray, hop: float, tracked: bool = False
    ) -> Examples:
        """`features` of shape (n_windows, n_bands, n_channels, n_channels)."""
        shared = self.n_channels <= _SHARED_PASS_CHANNELS or front_end.common_average
        passed = np.arange(self.n_channels) if shared else channels
        found = self.features(front_end, passed, hop, covariances, "", tracked)
        if np.array_equal(passed, channels):
            return found
        return replace(found, features=pick(found.features, channels))

    def interval_covariances(self, bands: tuple[Band, ...]) -> Examples:
        """One quick window a trial, over its whole interval, every channel and any artifacts."""
        return self._included(self._cached(bands, lambda: self._cut_intervals(bands)))

    def _cut_intervals(self, bands: tuple[Band, ...]) -> Examples:
        """Trials go through the filters side by side, as if they were channels of one stream."""
        front_end = FrontEnd(self.rate, bands, self.shortest_seconds)
        offsets = np.arange(-front_end.window - front_end.steps(0.5) * front_end.step, 0)
        trials, batch, matrices = self.all_trials, max(1, 512 // self.n_channels), []
        for first in range(0, len(trials), batch):
            epochs = [
                self.stretches[trial.stretch][np.maximum(trial.stop + offsets, 0)]
                for trial in trials[first : first + batch]
            ]
            stream = WindowStream(front_end, len(epochs) * self.n_channels, guarded=False)
            *_, last = stream.push(np.hstack(epochs))
            signals = last.signals().reshape(len(bands), len(epochs), self.n_channels, -1)
            matrices.append(covariances(signals.swapaxes(0, 1)).astype(np.float32))
        y, stretch = np.array([(trial.label, trial.stretch) for trial in trials]).T
        usable = np.ones(len(trials), dtype=bool)
        return Examples(np.concatenate(matrices), y, np.arange(len(y)), stretch, usable, ~usable)

    def _included(self, examples: Examples) -> Examples:
        return examples.where(~np.isin(examples.trial, list(self.excluded)))

    def _cached(self, key: Hashable, cut: Callable[[], Cached]) -> Cached:
        with self._lock:
            if key not in self._cache:
                self._cache[key] = cut()
            return self._cache[key]

    def _cut(
        self, front_end: FrontEnd, channels: IntArray, hop: float, describe: Describe, tracked: bool
    ) -> _Pass:
        by_stretch: dict[int, list[int]] = {}
        for index, trial in enumerate(self.all_trials):
            by_stretch.setdefault(trial.stretch, []).append(index)
        inputs = np.arange(self.n_channels) if front_end.common_average else channels
        kept = channels if front_end.common_average else slice(None)
        stride, second = (front_end.steps(seconds) * front_end.step for seconds in (hop, 1))
        plans = {}
        for stretch, indices in by_stretch.items():
            plans[stretch] = wanted = self._trials_by_end(indices, front_end, hop)
            for every in (stride, second) if tracked else ():
                ends = range(every, max(wanted) + 1, every)
                wanted |= {end: [] for end in ends if end not in wanted}
        table, n_rows = np.empty(0, np.float32), sum(map(len, plans.values()))
        rows, streams, row = [], {}, 0
        for stretch, indices in by_stretch.items():
            wanted, first_row, seen, has_died = plans[stretch], row, [], False
            stops = np.array([self.all_trials[index].stop for index in indices])
            stream = WindowStream(front_end, len(inputs), guarded=self.continuous)
            for window in stream.push(self.stretches[stretch][: stops.max(), inputs]):
                if window.end not in wanted:
                    continue
                features, trusted = describe(window.signals()[:, kept]), window.trusted
                if not row:
                    table = np.empty((n_rows, *features.shape), np.float32)
                table[row], tracks = features, tracked and window.ends_second and trusted
                has_died |= not trusted and len(stream.guard.dead_channels()) > 0
                seen.append((window.end, trusted, tracks))
                for index in wanted[window.end]:
                    label = self.all_trials[index].label
                    rows.append((row, label, index, stretch, window.usable, False))
                if tracks:
                    index = indices[int(np.searchsorted(stops, window.end))]
                    is_pause = self.interval(index).is_led_in_by(window.end, front_end)
                    rows.append((row, PAUSE if is_pause else BETWEEN, index, stretch, True, True))
                row += 1
            if seen and not has_died:
                columns = map(np.array, zip(*seen, strict=True))
                streams[stretch] = StreamWindows(table[first_row:row], *columns)
        return _Pass(table, Examples(*map(np.array, zip(*rows, strict=True))), streams)

    def _trials_by_end(
        self, indices: Sequence[int], front_end: FrontEnd, hop: float
    ) -> dict[int, list[int]]:
        """Which of these `all_trials` learn from the window that ends at a sample."""
        wanted: dict[int, list[int]] = {}
        for index in indices:
            trial = self.all_trials[index]
            for end in window_ends(front_end, trial.start, trial.stop, hop):
                wanted.setdefault(int(end), []).append(index)
        return wanted
