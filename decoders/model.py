"""A fitted decoder with all that is needed to use it on a stream."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decoders.arrays import IntArray
from decoders.base import Decoder
from decoders.cap_profile import CapProfile
from decoders.commands import CommandSettings
from decoders.errors import DecoderError
from decoders.provenance import Provenance
from decoders.thresholds import UnwantedPeaks

_RATE_TOLERANCE = 0.01
_NUMBERED = re.compile(r"ch\d+")

ClassMarkers = Mapping[str, str | tuple[str, ...]]  # the marker of each class, or several


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted decoder with all that is needed to use it on a stream.

    `calibration.train`, `calibration.learn` and `load` make one.

    Parameters
    ----------
    decoder : Decoder
        Fitted. If it is a scikit-learn classifier of yours, that is ``decoder.estimator_``.
    labels : tuple of str
        Every channel of the calibration's stream.
    candidates : tuple of int
        The indices of those that the decoder could select from.
    cues : mapping of str to str
        Each class's marker, where the user named them.
    trial : (float, float)
        When the imagery begins and ends, in seconds after the cue.
    commands : CommandSettings
        How probabilities become commands: threshold, time constant and refractory period.
    peaks : UnwantedPeaks
        What the threshold rests on.
    provenance : Provenance
        Whose it is, when it was made and how good it was.
    cap : CapProfile, optional
        What the calibration's cap was like. With None, as from an older file, the cap at the
        start of a stream stands in for it.

    Attributes
    ----------
    name : str
        The decoder's.
    rate : float
        The sampling rate in hertz.
    classes, channels : tuple of str
        What it tells apart, and the electrodes that it has selected.

    Examples
    --------
    >>> model = decoders.load("me.mibci")
    >>> model.name, model.classes
    ('ccr-fusion', ('left', 'right'))
    """

    decoder: Decoder[Any]
    labels: tuple[str, ...]
    candidates: tuple[int, ...]
    cues: ClassMarkers = field(default_factory=dict)
    trial: tuple[float, float] = (0.5, 3.5)
    commands: CommandSettings = field(default_factory=CommandSettings)
    peaks: UnwantedPeaks = field(default_factory=UnwantedPeaks)
    provenance: Provenance = field(default_factory=Provenance)
    cap: CapProfile | None = None

    @property
    def name(self) -> str:
        return self.decoder.name

    @property
    def rate(self) -> float:
        return self.decoder.sfreq

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(map(str, self.decoder.classes_))

    @property
    def channels(self) -> tuple[str, ...]:
        """The selected electrodes."""
        return self.labels_of(self.decoder.channels_)

    def tolerating(self, false_per_minute: float) -> "Model":
        """The same model with the threshold for so many false commands a minute."""
        if not false_per_minute >= 0:
            raise DecoderError("The rate of false commands cannot be negative. Give 0 or more.")
        peaks = replace(self.peaks, false_per_minute=min(false_per_minute, 1e6))
        threshold = peaks.threshold(len(self.classes), self.commands.threshold)
        return replace(self, commands=replace(self.commands, threshold=threshold), peaks=peaks)

    def labels_of(self, channels: IntArray) -> tuple[str, ...]:
        """The labels of channels as the decoder counts them."""
        return tuple(self.labels[self.candidates[channel]] for channel in channels)

    def check_rate(self, rate: float) -> None:
        if abs(rate - self.rate) > _RATE_TOLERANCE * self.rate:
            raise DecoderError(
                f"The model was calibrated at {self.rate:g} Hz, but this signal has {rate:g} Hz. "
                f"Set the amplifier to {self.rate:g} Hz, or calibrate again."
            )

    def names_in(self, labels: Sequence[str]) -> tuple[str, ...]:
        """What the model calls each channel of a stream that `columns` accepts."""
        if _is_unlabelled(labels) or _is_unlabelled(self.labels):
            return self.labels
        own = {label.casefold(): label for label in self.labels}
        return tuple(own.get(label.casefold(), label) for label in labels)

    def columns(self, labels: Sequence[str]) -> IntArray:
        """Where the decoder's inputs are in a stream: by label, or by position if it has none."""
        offered = [label.casefold() for label in labels]
        own = [label.casefold() for label in self.labels]
        inputs = self.decoder.inputs_
        needed = self.labels_of(inputs)
        missing = [label for label in needed if label.casefold() not in offered]
        unlabelled = _is_unlabelled(offered) or _is_unlabelled(own)
        if not unlabelled and not missing:
            return np.array([offered.index(label.casefold()) for label in needed])
        if unlabelled and len(offered) == len(own):
            return np.array(self.candidates)[inputs]
        if unlabelled:
            raise DecoderError(
                f"The model was calibrated on {len(own)} channels and this signal has "
                f"{len(offered)}, with no labels to match them by. Name the channels with "
                f"--labels (the model needs {', '.join(needed)}), or calibrate again."
            )
        raise DecoderError(
            f"The model needs {', '.join(missing)}, which this signal lacks (it has "
            f"{', '.join(labels)}). Connect and name those electrodes, or calibrate again."
        )


def _is_unlabelled(labels: Sequence[str]) -> bool:
    return all(_NUMBERED.fullmatch(label.casefold()) for label in labels)
