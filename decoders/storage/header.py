"""What a model file says of a model beside its decoder's state, and whether that is possible."""

import math
from dataclasses import dataclass, field
from typing import Any

from decoders.base import MOST_CLASSES
from decoders.cap_profile import CapProfile
from decoders.commands import CommandSettings
from decoders.model import Model
from decoders.provenance import Provenance
from decoders.thresholds import UnwantedPeaks
from decoders.windows import FrontEnd

_MOST_CHANNELS = 1024
_MOST_FILTER_VALUES = 1 << 25  # in the filter bank's matrices, and in a window


@dataclass(frozen=True)
class ModelHeader:
    decoder: str
    classes: tuple[str, ...]
    labels: tuple[str, ...]
    candidates: tuple[int, ...]
    selected: tuple[int, ...]
    cues: dict[str, str | tuple[str, ...]]
    trial: tuple[float, float]
    commands: CommandSettings
    front_end: FrontEnd
    amplitude: float
    peaks: UnwantedPeaks = field(default_factory=UnwantedPeaks)  # since version 2
    provenance: Provenance = field(default_factory=Provenance)  # since version 2
    cap: CapProfile | None = None  # since version 4


def header_of(model: Model) -> ModelHeader:
    decoder = model.decoder
    return ModelHeader(
        model.name,
        model.classes,
        model.labels,
        model.candidates,
        tuple(decoder.channels_),
        dict(model.cues),
        model.trial,
        model.commands,
        decoder.front_end_,
        decoder.amplitude_,
        model.peaks,
        model.provenance,
        model.cap,
    )


def check_header(header: ModelHeader, parameters: dict[str, Any]) -> None:
    front_end = header.front_end
    bands = (*front_end.bands, *([front_end.prefilter] if front_end.prefilter else []))
    sound = (
        2 <= len(set(header.classes)) == len(header.classes) <= MOST_CLASSES
        and len(header.labels) <= _MOST_CHANNELS
        and _are_indices(header.candidates, len(header.labels))
        and _are_indices(header.selected, len(header.candidates))
        and list(header.selected) == sorted(header.selected)
        and (header.cap is None or len(header.cap.labels) == len(header.cap.amplitudes))
        and -600 < header.trial[0] < header.trial[1] < 600
        and 1e-15 < header.amplitude < 1e12
        and header.peaks.false_per_minute >= 0
        and front_end.rate == parameters["sfreq"]
        and 1 <= len(front_end.bands) <= 64
        and all(0 < band.low < band.high and 1 <= band.order <= 10 for band in bands)
        and 0.005 <= front_end.step_seconds <= front_end.window_seconds <= 60
        and min(front_end.lowest_rate, front_end.rate) >= 1
        and max(
            front_end.step**2,
            len(bands) * front_end.step**2 // front_end.decimation,
            len(bands)
            * len(header.candidates)
            * math.ceil(front_end.window / front_end.decimation),
        )
        <= _MOST_FILTER_VALUES
    )
    if not sound:
        raise ValueError("its classes, channels or filters are impossible")


def _are_indices(indices: tuple[int, ...], length: int) -> bool:
    return 0 < len(set(indices)) == len(indices) and all(0 <= index < length for index in indices)
