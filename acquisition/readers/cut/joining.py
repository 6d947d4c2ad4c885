"""From an array of trials to the contents of a recording."""

from collections.abc import Sequence

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.limits import check_signal, check_size
from acquisition.markers import UNLABELLED_CUE
from acquisition.readers.assembly import Contents
from acquisition.recording import Cut, Marker

_STEP = 5.0  # offsets that differ by this many times a channel's spread would pass for noise


def joined(trials: np.ndarray, classes: Sequence[str], rate: float, tmin: float | None) -> Contents:
    """trials: (n_trials, n_channels, n_times), in any unit. The channels have no names yet.

    classes: each trial's label, empty if it has none.
    tmin: the seconds from the cue to a trial's first sample, if the file says.
    """
    _, n_channels, n_times = trials.shape
    check_signal(n_channels, rate)
    check_size(8 * trials.size)
    cut = Cut(n_times, None if tmin is None else round(tmin * rate))
    if cut.stop <= 0:
        raise AcquisitionError(
            "Its trials end before their cues. Check tmin, which is in seconds, or cut them again."
        )
    kept = np.flatnonzero(np.isfinite(trials).any(axis=(1, 2)))
    if not len(kept):
        raise AcquisitionError("None of its trials holds a number. Save the trials again.")
    samples = np.ascontiguousarray(trials[kept].swapaxes(1, 2), dtype=float)
    warnings = []
    if tmin is None:
        warnings.append(
            f"Read as {len(kept)} cut trials of {n_channels} channel(s) and {n_times / rate:g} s. "
            "The file gives no time zero, so each trial is taken to begin at its cue."
        )
    if n_empty := len(trials) - len(kept):
        warnings.append(f"{n_empty} trial(s) hold nothing but NaN, and were left out.")
    if n_copies := len(kept) - len({hash(trial.tobytes()) for trial in samples}):
        warnings.append(
            f"{n_copies} trial(s) are copies of others, which flatters a cross-validated "
            "accuracy. Save each trial once."
        )
    _level(samples)
    markers = [
        Marker(place * n_times + max(0, -cut.start), classes[index] or UNLABELLED_CUE)
        for place, index in enumerate(kept.tolist())
    ]
    unknown = [None] * n_channels
    return Contents(
        samples.reshape(-1, n_channels),
        rate,
        rate,
        labels=unknown,
        types=unknown,
        units=unknown,
        markers=markers,
        warnings=warnings,
        markers_are_final=True,
        cut=cut,
    )


def _level(samples: np.ndarray) -> None:
    """Take out, in place, offsets that jump between trials (n_trials, n_times, n_channels).

    The filters ignore them, but the judgements of unit and quality look across the joins.
    """
    for channel in np.moveaxis(samples, 2, 0):
        whole = np.isfinite(channel).all(axis=1)
        if whole.sum() < 2:
            continue
        # One of the trial's own values, so that a converter's counts stay whole numbers.
        offsets = channel[np.arange(len(channel)), np.isfinite(channel).argmax(axis=1)]
        with np.errstate(over="ignore", invalid="ignore"):
            steps, spreads = np.diff(offsets[whole]), channel[whole].std(axis=1)
            if np.abs(steps).mean() > _STEP * spreads.mean():
                channel -= offsets[:, None]
