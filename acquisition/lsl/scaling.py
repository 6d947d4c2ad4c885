"""The `scaling_factor` that a stream may state for each channel, live and in an XDF file."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from acquisition.channel_kinds import is_trigger


def stated_factors(field: Callable[[str], Sequence[str | None]]) -> NDArray[np.float64] | None:
    """What turns each channel's numbers into its stated unit, (n_channels,). None if all are 1.

    `field(name)` gives that entry of the header for each channel. A trigger keeps its codes.
    """
    channels = zip(field("scaling_factor"), field("label"), field("type"), strict=True)
    factors = np.array(
        [1.0 if is_trigger(label or "", kind) else _factor(text) for text, label, kind in channels]
    )
    return factors if (factors != 1).any() else None


def scaled(samples: NDArray, factors: NDArray[np.float64] | None) -> NDArray:
    """Samples (n_times, n_channels) times their factors, as floats if there are any."""
    if factors is None:
        return samples
    with np.errstate(over="ignore", invalid="ignore"):
        return samples * factors.astype(np.result_type(samples.dtype, np.float32))


def _factor(text: str | None) -> float:
    try:
        factor = float((text or "").replace(",", "."))  # C++ prints it in the user's locale
    except ValueError:
        return 1.0
    return factor if factor and math.isfinite(factor) else 1.0
