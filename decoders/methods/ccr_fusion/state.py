"""All that `ccr-fusion` has learnt, as the model file stores it."""

from dataclasses import dataclass

from decoders.methods.ccr_fusion.drift import PRIOR_SECONDS, TrackerStart
from decoders.methods.ccr_fusion.memory import Memory
from decoders.methods.ccr_fusion.readout import Readout
from decoders.methods.ccr_fusion.version1 import Classifiers


@dataclass(frozen=True)
class FusionState:
    starts: tuple[TrackerStart, ...]  # one for each space
    memory: Memory  # to refit from, after a new trial or when an electrode dies
    readout: Readout | None = None
    first: Classifiers | None = None  # in place of a readout, in a model of format version 1
    tracked_seconds: int = PRIOR_SECONDS  # how much signal the references count for

    def __post_init__(self) -> None:
        shapes = tuple(start.reference.log_power.shape for start in self.starts)
        if not 0 <= self.tracked_seconds <= PRIOR_SECONDS or shapes != self.memory.layout.shapes:
            raise ValueError("its tracking is impossible")

    @property
    def classifier(self) -> Readout | Classifiers | None:
        """None until there have been enough trials."""
        return self.readout or self.first

    @property
    def is_ensemble(self) -> bool:
        """False for a model that began in format version 1 or 2, and so has one space."""
        return len(self.starts) > 1
