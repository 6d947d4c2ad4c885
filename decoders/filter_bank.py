"""A causal filter bank that takes a block of samples through every band in one matrix product."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from decoders.arrays import FloatArray
from decoders.errors import DecoderError

_PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_MAINS_STOP_HZ = 47.0


@dataclass(frozen=True)
class Band:
    """A Butterworth band-pass.

    Parameters
    ----------
    low, high : float
        Its edges in hertz.
    order : int
        A higher one has steeper edges and a longer delay.

    Examples
    --------
    >>> mu = Band(8, 13)
    """

    low: float
    high: float
    order: int = 2

    def sections(self, rate: float) -> FloatArray:
        """Second-order sections, (n_sections, 6)."""
        if self.high >= rate / 2:
            raise DecoderError(
                f"A rate of {rate:g} Hz cannot carry the {self.low:g}-{self.high:g} Hz band. "
                "Record at 100 Hz or more."
            )
        return signal.butter(self.order, (self.low, self.high), "bandpass", fs=rate, output="sos")


def _prefilter_sections(prefilter: Band | None, rate: float) -> FloatArray:
    if prefilter is not None:
        return prefilter.sections(rate)
    # Gentle band-passes let electrode drift and mains through, and both can dwarf the EEG.
    sections = [signal.butter(2, 1.0, "highpass", fs=rate, output="sos")]
    if rate / 2 > _MAINS_STOP_HZ:
        sections.append(signal.cheby2(8, 50, _MAINS_STOP_HZ, fs=rate, output="sos"))
    return np.vstack(sections)


@lru_cache(maxsize=32)
def _block_matrices(
    bands: tuple[Band, ...], prefilter: Band | None, rate: float, step: int, decimation: int
) -> FloatArray:
    """Per band, the linear map from [block; state] to [kept outputs; next state].

    Its columns are the filter's responses to each unit sample and each unit state.
    """
    shared = _prefilter_sections(prefilter, rate)
    cascades = [np.vstack([shared, band.sections(rate)]) for band in bands]
    n_sections = max(map(len, cascades))
    units = np.eye(step + 2 * n_sections)
    matrices = []
    for cascade in cascades:
        padded = np.vstack([cascade, *[_PASS_THROUGH] * (n_sections - len(cascade))])
        states = units[step:].reshape(n_sections, 2, -1)
        outputs, states = signal.sosfilt(padded, units[:step], axis=0, zi=states)
        kept = outputs[decimation - 1 :: decimation]
        matrices.append(np.vstack([kept, states.reshape(2 * n_sections, -1)]))
    return np.array(matrices)


class FilterBank:
    """Filters blocks of `step` samples with carried state and keeps every `decimation`-th output.

    `prefilter` comes before every band; None stands for a 1 Hz high-pass and a stop from 47 Hz up.
    """

    def __init__(
        self,
        bands: tuple[Band, ...],
        rate: float,
        n_channels: int,
        step: int,
        decimation: int = 1,
        prefilter: Band | None = None,
    ) -> None:
        self._matrices = _block_matrices(bands, prefilter, rate, step, decimation)
        self._step = step
        self._kept = step // decimation
        self._input = np.zeros((len(bands), self._matrices.shape[2], n_channels))

    def filter(self, block: FloatArray) -> FloatArray:
        """(step, n_channels) to (n_bands, step // decimation, n_channels)."""
        self._input[:, : self._step] = block
        output = self._matrices @ self._input
        self._input[:, self._step :] = output[:, self._kept :]
        return output[:, : self._kept]
