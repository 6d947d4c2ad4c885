"""Finds electrodes that gel has joined, by their electrical distance.

That distance is the power of the difference between two channels. Across a bridge only the
amplifier's own noise is left of it.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from decoders.arrays import BoolArray, FloatArray

# Distances are shares of the usual one between neighbours on the same cap.
BRIDGED = 0.05  # bridges in public recordings lie below 0.03, and other pairs above 0.1
APART = 0.25

_BAND = (5.0, 35.0)  # above drift and blinks, below the mains
_GAIN_TOLERANCE = 0.05  # between two channels of one amplifier
_LEAST_CORRELATION = 0.9  # two channels with next to no signal are near, but not alike
_AMPLIFIER_NOISE = 1.0  # µV², at most, in the difference of two channels
_ONE_SIGNAL = 0.005  # neighbours that differ by less than this share of their power are copies
_LARGEST_SAMPLE = 1e12
_PIECE_SECONDS = 5
_MOST_PIECES = 40


@lru_cache(maxsize=8)
def _band_basis(length: int, rate: float) -> FloatArray:
    """Tapered waves (n_waves, length) across the band, blind to an offset and to a steady drift."""
    hertz = np.fft.rfftfreq(length, 1 / rate)
    phases = 2 * np.pi * np.outer(hertz[(hertz >= _BAND[0]) & (hertz <= _BAND[1])], range(length))
    taper = np.blackman(length)
    waves = np.vstack([np.cos(phases / rate), np.sin(phases / rate)]) * taper
    trend, _ = np.linalg.qr(np.vander(np.arange(length, dtype=float), 2))
    return (waves - waves @ trend @ trend.T) * np.sqrt(2 / (length * (taper**2).sum()))


def band_covariance(second: FloatArray, rate: float) -> FloatArray:
    """(n_channels, n_channels) in µV², of about a second (n_times, n_channels) in microvolts.

    A channel that is stuck or lacks samples gets zeros.
    """
    with np.errstate(invalid="ignore"):
        second = np.asarray(second, dtype=float)
        whole = (np.abs(second) < _LARGEST_SAMPLE).all(axis=0)
        second = np.where(whole, second - second[0], 0.0)
    moving = (second[1:] != second[:-1]).mean(axis=0) > 0.25
    waves = _band_basis(len(second), rate) @ second * moving
    return waves.T @ waves


def distances(covariance: FloatArray) -> FloatArray:
    """The electrical distances (n, n) of a covariance (n, n) in µV², where 1 is the cap's usual.

    The diagonal is NaN, and so is a channel without signal.
    """
    result = np.full(covariance.shape, np.nan)
    live = np.flatnonzero(covariance.diagonal() > 0)
    if len(live) < 2:
        return result
    covariance = covariance[np.ix_(live, live)]
    power = covariance.diagonal()
    size, both = np.sqrt(power), power[:, None] + power
    of_gain = np.minimum((size[:, None] - size) ** 2, _GAIN_TOLERANCE**2 * both / 2)
    apart = np.maximum(both - 2 * covariance - of_gain, 0)
    np.fill_diagonal(apart, np.inf)
    usual = usual_distance(apart)
    if usual < min(_AMPLIFIER_NOISE, _ONE_SIGNAL * np.median(both)):  # most of the cap is bridged
        usual = _ONE_SIGNAL * np.median(both) / BRIDGED
    alike = covariance > _LEAST_CORRELATION * np.outer(size, size)
    shares = np.where(alike, apart / usual, np.maximum(apart / usual, APART))
    np.fill_diagonal(shares, np.nan)
    result[np.ix_(live, live)] = shares
    return result


def usual_distance(apart: FloatArray) -> float:
    """Between neighbours, of distances (n, n) with no finite diagonal. NaN for a single channel."""
    if len(apart) < 2:
        return np.nan
    # The second nearest electrode is a true neighbour even where the nearest is bridged.
    return float(np.median(np.sort(apart)[:, min(1, len(apart) - 2)]))


def sampled_covariances(
    stretches: Sequence[FloatArray], rate: float, columns: list[int] | slice = slice(None)
) -> list[FloatArray]:
    """Pieces from all over the stretches, each (n_times, n_channels), as `band_covariance`s.

    A piece is (n_seconds, n_channels, n_channels). Their number is capped, to bound the cost.
    """
    second = round(rate)
    longest = max(map(len, stretches), default=0)
    if rate < 2 * _BAND[1] or longest < second:
        return []
    length = second * min(_PIECE_SECONDS, longest // second)
    pieces = [
        stretch[stop - length : stop]
        for stretch in stretches
        for stop in range(len(stretch), length - 1, -length)
    ]
    chosen = np.linspace(0, len(pieces) - 1, min(len(pieces), _MOST_PIECES)).round().astype(int)
    cut = (np.split(pieces[index][:, columns], length // second) for index in chosen)
    return [np.array([band_covariance(each, rate) for each in piece]) for piece in cut]


def piece_distances(samples: FloatArray, rate: float, columns: list[int]) -> FloatArray:
    """The largest distances in each piece, (n_pieces, n, n), between n columns of the samples."""
    pieces = sampled_covariances([samples], rate, columns)
    largest = [np.max([distances(second) for second in piece], axis=0) for piece in pieces]
    return np.reshape(largest, (len(pieces), len(columns), len(columns)))


def find_bridges(samples: FloatArray, rate: float, columns: list[int]) -> list[list[int]]:
    """The groups of columns that are ever bridged in samples (n_times, n_channels), in µV."""
    bridged = np.any(piece_distances(samples, rate, columns) < BRIDGED, axis=0)
    return [[columns[index] for index in group] for group in groups_of(bridged)]


def groups_of(pairs: BoolArray) -> list[list[int]]:
    """The channels that the pairs (n, n) join, group by group."""
    if not pairs.any():
        return []
    _, group = connected_components(pairs, directed=False)
    joined = dict.fromkeys(group[pairs.any(axis=0)])
    return [np.flatnonzero(group == each).tolist() for each in joined]


def name_groups(groups: Sequence[Sequence[int]], labels: Sequence[str]) -> str:
    """Words such as "C3 and Cz; P3, Pz and P4"."""
    names = ([labels[channel] for channel in group] for group in groups)
    return "; ".join(f"{', '.join(each[:-1])} and {each[-1]}" for each in names)
