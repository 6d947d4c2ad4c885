"""The state of each electrode, from two seconds of live signal or from a whole file."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from acquisition.amplitude import EEG_BAND, band_amplitudes, pieces_of

# All in microvolts; amplitudes are RMS.
_FLAT = 0.05
_RAIL = 3000.0  # the narrowest amplifiers clip just above this
_CLIPPED_RANGE, _CLIPPED_SHARE = 100.0, 0.2
# Bad at the first amplitude anyway, and at the second if it is far above the rest of the cap.
# Mains is filtered out, so a cap that hums evenly, as OpenBCI's do, stays usable for long.
_NOISY = (100.0, 30.0)
_MAINS = (250.0, 50.0)
_TIMES_THE_CAP = 5.0


class ChannelState(StrEnum):
    """MAINS is a usable channel with poor contact; FLAT, RAILED and NOISY are unusable.

    BRIDGED takes more than one channel to see, and `calibration.channels.cap_qualities` gives it.
    """

    GOOD = "good"
    FLAT = "flat"
    RAILED = "railed"
    NOISY = "noisy"
    MAINS = "mains"
    BRIDGED = "bridged"
    NOT_EEG = "not-eeg"


class ChannelQuality(NamedTuple):
    """amplitude (5 to 35 Hz) and hum (50 or 60 Hz) are RMS, in microvolts.

    bridge: the channels that gel has joined, this one among them, or none.
    """

    state: ChannelState
    amplitude: float = 0.0
    hum: float = 0.0
    bridge: tuple[int, ...] = ()


def channel_states(
    samples: np.ndarray, rate: float, is_eeg: Sequence[bool]
) -> tuple[ChannelState, ...]:
    """What each channel of samples (n_times, n_channels), in microvolts, is most of the time."""
    return tuple(quality.state for quality in channel_qualities(samples, rate, is_eeg))


def channel_qualities(
    samples: np.ndarray, rate: float, is_eeg: Sequence[bool]
) -> list[ChannelQuality]:
    """Each channel's state, with the figures behind it. samples: as for `channel_states`."""
    eeg = np.asarray(is_eeg, dtype=bool)
    if not len(samples):
        return [ChannelQuality(ChannelState.FLAT if each else ChannelState.NOT_EEG) for each in eeg]
    pieces = pieces_of(samples, round(rate))
    signal, hum_50, hum_60 = band_amplitudes(pieces, rate, EEG_BAND, (47, 53), (57, 63))
    too_slow_for_the_band = rate < 4 * EEG_BAND[0]
    if too_slow_for_the_band:
        signal = np.median(np.nan_to_num(pieces.std(axis=1)), axis=0)
    railed, flat = _is_railed(pieces), signal < _FLAT
    live = eeg & ~railed & ~flat
    hum = np.maximum(hum_50, hum_60)
    # Poor contact only ever adds hum, and often on most of a cap: the quietest shows what can be.
    typical, quietest = (np.median(signal[live]), hum[live].min()) if live.any() else (0.0, 0.0)
    verdicts = {
        ChannelState.NOT_EEG: ~eeg,
        ChannelState.RAILED: railed,
        ChannelState.FLAT: flat,
        ChannelState.NOISY: _stands_out(signal, typical, *_NOISY),
        ChannelState.MAINS: _stands_out(hum, quietest, *_MAINS),
    }
    states = (
        next((state for state, holds in verdicts.items() if holds[channel]), ChannelState.GOOD)
        for channel in range(len(eeg))
    )
    return list(map(ChannelQuality, states, signal.tolist(), hum.tolist()))


def _is_railed(pieces: np.ndarray) -> np.ndarray:
    """Stuck far from zero, or clipping, in half the pieces (n_pieces, length, n_channels)."""
    high, low = pieces.max(axis=1, keepdims=True), pieces.min(axis=1, keepdims=True)
    # Any piece has one highest and one lowest sample; only more of them are clipping.
    repeats = ((pieces == high) | (pieces == low)).sum(axis=1, keepdims=True) - 2
    at_extreme = repeats > _CLIPPED_SHARE * pieces.shape[1]
    large = (np.maximum(high, -low) > _RAIL) | (high - low > _CLIPPED_RANGE)
    return (at_extreme & large).mean(axis=(0, 1)) >= 0.5


def _stands_out(values: np.ndarray, typical: float, always: float, least: float) -> np.ndarray:
    return values > min(always, max(least, _TIMES_THE_CAP * typical))
