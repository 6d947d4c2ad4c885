"""All that `ccr-fusion` has learnt, as the model file stores it."""

from dataclasses import dataclass, field
from typing import Annotated

from decoders.arrays import FloatArray
from decoders.methods.ccr_fusion.drift import PRIOR_SECONDS, Reference
from decoders.methods.ccr_fusion.memory import Memory
from decoders.methods.ccr_fusion.readout import Readout
from decoders.methods.ccr_fusion.version1 import Classifiers
from decoders.packing import ALWAYS_COUNTED


@dataclass(frozen=True)
class FusionState:
    reference: Reference
    jump_limits: Annotated[FloatArray, "n_channels"]
    memory: Memory  # to refit from, after a new trial or when an electrode dies
    readout: Readout | None = field(default=None, metadata=ALWAYS_COUNTED)
    # In place of a readout, in a model of format version 1.
    first: Classifiers | None = field(default=None, metadata=ALWAYS_COUNTED)
    # How much signal `reference` counts for.
    tracked_seconds: int = field(default=PRIOR_SECONDS, metadata=ALWAYS_COUNTED)

    def __post_init__(self) -> None:
        if not 0 <= self.tracked_seconds <= PRIOR_SECONDS:
            raise ValueError("its tracking is impossible")

    @property
    def classifier(self) -> Readout | Classifiers | None:
        """None until there have been enough trials."""
        return self.readout or self.first
