"""A causal filter bank that takes a block of samples through every band in one matrix product."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from decoders.arrays import FloatArray
from decoders.errors import DecoderError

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
def _block_matrix(
    bands: tuple[Band, ...], prefilter: Band | None, rate: float, step: int, decimation: int
) -> FloatArray:
    """The linear map from [block; states] to [each band's kept outputs; next states].

    Its columns are the filters' responses to each unit sample and each unit state.
    """
    cascades = [_prefilter_sections(prefilter, rate), *(band.sections(rate) for band in bands)]
    edges = step + 2 * np.cumsum([0, *map(len, cascades)])
    samples, *states = np.split(np.eye(edges[-1]), edges[:-1])
    outputs, next_states = [], []
    for index, (cascade, state) in enumerate(zip(cascades, states, strict=True)):
        output, state = signal.sosfilt(cascade, samples, 0, state.reshape(len(cascade), 2, -1))
        next_states.append(state.reshape(-1, edges[-1]))
        if index:
            outputs.append(output[decimation - 1 :: decimation])
        else:
            samples = output
    return np.vstack(outputs + next_states)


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
        self._matrix = _block_matrix(bands, prefilter, rate, step, decimation)
        self._step = step
        self._shape = (len(bands), step // decimation, n_channels)
        self._input = np.zeros((self._matrix.shape[1], n_channels))
        self._n_outputs = len(bands) * (step // decimation)

    def filter(self, block: FloatArray) -> FloatArray:
        """(step, n_channels) to (n_bands, step // decimation, n_channels)."""
        self._input[: self._step] = block
        output = self._matrix.dot(self._input)
        self._input[self._step :] = output[self._n_outputs :]
        return output[: self._n_outputs].reshape(self._shape)
