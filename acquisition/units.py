"""The unit that EEG is really in, whatever its header claims."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from acquisition.amplitude import EEG_BAND, band_amplitudes, pieces_of

# The ADS1299 at its usual gain of 24, the converter in OpenBCI boards and many others.
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
_UNIT_NAMES = {
    1e6: "volts",
    1e3: "millivolts",
    1.0: "microvolts",
    1e-3: "nanovolts",
    MICROVOLTS_PER_COUNT: "converter counts",
}
UNIT_JUDGED = "by its amplitude the EEG was read as"
_SYMBOLS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "\N{GREEK SMALL LETTER MU}v": 1.0, "nv": 1e-3}
_SYMBOLS |= {"muv": 1.0}  # BCI2000's spelling
_SPELLINGS = _SYMBOLS | {name.removesuffix("s"): scale for scale, name in _UNIT_NAMES.items()}

# RMS microvolts in the EEG band. The range is wide, because a cap that is not yet wet is loud.
_TYPICAL = 10.0
_BELIEVABLE = (0.1, 3000.0)
_QUIET = 0.03
_FEW_SECONDS = 10
_LOUD = 100.0
_FULL_SCALE = 1.5e6  # microvolts; the widest amplifiers reach half of this


def declared_scale(unit: str | None) -> float | None:
    """Microvolts per unit for a header's spelling of a voltage, or None for anything else."""
    return _SPELLINGS.get((unit or "").strip().casefold().removesuffix("s"))


def unit_name(scale: float) -> str:
    """The name of the unit that is this many microvolts."""
    names = (name for known, name in _UNIT_NAMES.items() if math.isclose(known, scale))
    return next(names, f"units of {scale:.3g} microvolts")


def common_unit(units: Sequence[str | None], is_eeg: Sequence[bool]) -> str | None:
    """The unit that most of the EEG channels declare."""
    counts = Counter(unit for unit, eeg in zip(units, is_eeg, strict=True) if eeg and unit)
    return max(counts, key=counts.__getitem__, default=None)


def microvolts_per_unit(
    samples: np.ndarray, rate: float, declared_unit: str | None, is_eeg: Sequence[bool]
) -> float:
    """The factor that turns the EEG channels into microvolts.

    samples: (n_times, n_channels); a second is enough. The declared unit stands unless it
    makes the amplitude impossible for EEG, or the samples are all empty.
    """
    claimed = declared_scale(declared_unit) or 1.0
    eeg = np.asarray(is_eeg, dtype=bool)
    if len(samples) < _FEW_SECONDS * rate:  # one run of NaNs could spoil every piece
        samples = samples[np.isfinite(samples[:, eeg]).any(axis=1)]
    pieces = pieces_of(samples, round(rate))[:, :, eeg]
    pieces = pieces[(np.nan_to_num(np.diff(pieces, axis=1)) != 0).any(axis=(1, 2))]
    if not pieces.size:
        return claimed
    (amplitudes,) = band_amplitudes(pieces, rate, EEG_BAND)
    live = amplitudes > 0
    if not live.any():
        return claimed
    # The quieter channels are the well-attached ones.
    amplitude = float(np.percentile(amplitudes[live], 35))
    values = np.nan_to_num(pieces[:, :, live])
    beyond_any_amplifier = np.abs(values).max() > _FULL_SCALE and amplitude < _BELIEVABLE[1]
    if amplitude > _LOUD and claimed >= 1 and (beyond_any_amplifier or (values % 1 == 0).all()):
        return MICROVOLTS_PER_COUNT
    for scale in (claimed, 1.0):
        if _BELIEVABLE[0] <= amplitude * scale <= _BELIEVABLE[1]:
            return scale
    if declared_scale(declared_unit) and _is_only_quiet(values * claimed, amplitude * claimed):
        return claimed
    # MNE makes volts of whatever a header calls microvolts, even of millivolts or volts.
    converted_wrongly = (1e9, 1e12) if claimed == 1e6 else ()
    scales = (1e6, 1e3, 1e-3, *converted_wrongly)
    return min(scales, key=lambda scale: abs(np.log(amplitude * scale / _TYPICAL)))


def _is_only_quiet(pieces: np.ndarray, amplitude: float) -> bool:
    """Whether a signal that is too weak in the EEG band is in microvolts all the same.

    pieces: (n_pieces, length, n_channels). Its slow waves must span microvolts. So may the drift
    of EEG in millivolts, but that is weaker still in the band, and changes with every sample.
    """
    if amplitude >= _BELIEVABLE[0] or np.median(pieces.std(axis=(0, 1))) < 1:
        return False
    return amplitude > _QUIET or bool((np.diff(pieces, axis=1) == 0).mean() > 0.75)
