"""What a cap's signal is like, and how it differs from what it was."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from decoders.arrays import FloatArray, IntArray
from decoders.bridges import distances

# Amplitudes, as factors. Imagery and another day's gel stay within these.
_CAP_GAIN = 3.0
_CHANNEL_GAIN = 2.4
_SHARED_GAIN = 2.0
_BETTER_SWAPPED = 4.0  # times; by chance a swap fits up to about twice as well
_LEAST_MISFIT = 0.05  # a variance of log(1 - correlation); less is within the noise
_FEWEST_TO_SWAP = 6  # electrodes; fewer hold too few correlations to tell
_SIDED = re.compile(r"(\D+)(\d+)(h?)")


@dataclass(frozen=True, eq=False)
class CapProfile:
    """Medians over seconds of signal. Without labels, nothing is known of the cap.

    amplitudes: RMS in microvolts, or 0 without signal. distances: as in `decoders.bridges`, or
    -1 where unknown. longest_streak: the most cues of one class in a row.
    """

    labels: tuple[str, ...] = ()
    amplitudes: Annotated[FloatArray, "n"] = field(default_factory=lambda: np.zeros(0))
    correlations: Annotated[FloatArray, "n n"] = field(default_factory=lambda: np.zeros((0, 0)))
    distances: Annotated[FloatArray, "n n"] = field(default_factory=lambda: np.zeros((0, 0)))
    longest_streak: int = 0

    @classmethod
    def of(cls, labels: Sequence[str], covariances: FloatArray) -> "CapProfile":
        """From one `band_covariance` a second, (n_seconds, n_channels, n_channels)."""
        apart = typical(np.array([distances(each) for each in covariances]))
        return cls(tuple(labels), *levels_of(covariances), np.nan_to_num(apart, nan=-1))

    def pick(self, channels: IntArray) -> "CapProfile":
        pairs = np.ix_(channels, channels)
        return replace(
            self,
            labels=tuple(self.labels[channel] for channel in channels),
            amplitudes=self.amplitudes[channels],
            correlations=self.correlations[pairs],
            distances=self.distances[pairs],
        )


def typical(values: FloatArray) -> FloatArray:
    """The median along the first axis of what is not NaN; NaN where all is."""
    middle = np.isfinite(values).sum(axis=0, keepdims=True) // 2
    return np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0]


def levels_of(covariances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The median amplitudes (n,) and correlations (n, n) of covariances (n_seconds, n, n)."""
    sizes = np.sqrt(np.einsum("scc->sc", covariances))
    scale = np.where(sizes > 0, sizes, np.nan)
    correlations = typical(covariances / scale[:, :, None] / scale[:, None, :])
    return np.nan_to_num(typical(scale)), np.nan_to_num(correlations)


def changes_since(known: CapProfile, covariances: FloatArray) -> dict[str, str]:
    """Warnings, each under a key for what it is about.

    covariances: (n_seconds, n, n), of the profile's channels, in µV².
    """
    amplitudes, correlations = levels_of(covariances)
    live = np.flatnonzero((amplitudes > 0) & (known.amplitudes > 0))
    if not len(live):
        return {}
    known, correlations = known.pick(live), correlations[np.ix_(live, live)]
    gains = amplitudes[live] / known.amplitudes
    changes = {}
    if not 1 / _CAP_GAIN < (overall := np.median(gains)) < _CAP_GAIN:
        changes["every gain"] = (
            f"The whole signal is {overall:.2g} times as strong as in the calibration. Check the "
            "amplifier's gain and the reference electrode, or calibrate again."
        )
    if swapped := _swapped(known, correlations):
        return changes | {
            "swap": f"The leads of {swapped} seem to be swapped since the calibration, so commands "
            "may go the wrong way. Check where each lead is plugged in."
        }
    gains = gains / overall
    # Noise that comes or goes changes the amplitude too, but not the part shared with the others.
    shared = gains * _likeness(correlations) / _likeness(known.correlations)
    weaker = (gains < 1 / _CHANNEL_GAIN) & (shared < 1 / _SHARED_GAIN)
    stronger = (gains > _CHANNEL_GAIN) & (shared > _CHANNEL_GAIN)
    for channel in np.flatnonzero(weaker | stronger):
        changes[f"gain of {known.labels[channel]}"] = (
            f"{known.labels[channel]} is {gains[channel]:.2g} times as strong as in the "
            "calibration, beside the other electrodes. Check its contact and its gain."
        )
    return changes


def _likeness(correlations: FloatArray) -> FloatArray:
    """Each channel's RMS correlation with the others, (n,), kept away from zero."""
    squares = (correlations**2).sum(axis=1) - correlations.diagonal() ** 2
    return np.sqrt(np.maximum(squares / max(1, len(correlations) - 1), 0.01))


def _swapped(known: CapProfile, correlations: FloatArray) -> str | None:
    """The left and right leads that fit the profile far better the other way round, in words."""
    count, pairs = len(known.labels), _mirrored_pairs(known.labels)
    if count < _FEWEST_TO_SWAP or not pairs:
        return None
    then, now = (np.log(np.maximum(1 - each, 1e-4)) for each in (known.correlations, correlations))
    guesses = {f"{known.labels[a]} and {known.labels[b]}": [(a, b)] for a, b in pairs}
    if len(pairs) > 1:
        guesses["the left and the right side"] = pairs
    best, most_gained = None, 0.0
    for words, swaps in guesses.items():
        order, moved = np.arange(count), np.array(swaps)
        order[moved] = moved[:, ::-1]
        rows = moved.ravel()
        others = rows[:, None] != np.arange(count)
        misfit = np.var((now[rows] - then[rows])[others])
        left = np.var((now[order[rows]][:, order] - then[rows])[others])
        gained = (misfit - left) * len(rows)
        if misfit > max(_LEAST_MISFIT, _BETTER_SWAPPED * left) and gained > most_gained:
            best, most_gained = words, gained
    return best


def _mirrored_pairs(labels: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs such as C3 and C4: an odd number lies on the left, and the next on the right."""
    pairs = []
    for left, label in enumerate(labels):
        if (parts := _SIDED.fullmatch(label)) and int(parts[2]) % 2:
            right = f"{parts[1]}{int(parts[2]) + 1}{parts[3]}"
            pairs += [(left, labels.index(right))] if right in labels else []
    return pairs
