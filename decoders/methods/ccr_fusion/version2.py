"""Models in format version 2, which have one space and one member.

They go on deciding and learning as they did, since their recordings must replay. Those know
their model by a hash of this form of its state, field names included.
"""

from dataclasses import dataclass, field
from typing import Annotated

from decoders.arrays import FloatArray, IntArray
from decoders.linear import Linear
from decoders.methods.ccr_fusion.drift import PRIOR_SECONDS, Reference, TrackerStart
from decoders.methods.ccr_fusion.members import AnyMember, FusedBands, Lineup
from decoders.methods.ccr_fusion.memory import Memory
from decoders.methods.ccr_fusion.readout import Readout
from decoders.methods.ccr_fusion.spaces import BANDS, Layout, joined
from decoders.methods.ccr_fusion.state import FusionState
from decoders.methods.ccr_fusion.version1 import Classifiers
from decoders.packing import ALWAYS_COUNTED

ONLY_MEMBER: Lineup = ((FusedBands, 1.0),)


@dataclass(frozen=True)
class SecondMemory:
    whitened: Annotated[FloatArray, "n_windows n_bands n_channels n_channels"]
    y: Annotated[IntArray, "n_windows"]
    trial: Annotated[IntArray, "n_windows"]
    scores: Annotated[FloatArray, "n_windows n_logits"]


@dataclass(frozen=True)
class SecondReadout:
    views: AnyMember
    ridge: Linear
    sharpness: Annotated[FloatArray, "n_logits"]
    offsets: Annotated[FloatArray, "n_logits"]
    effects: Annotated[FloatArray, "n_logits n_logits"]
    usual_activity: Annotated[FloatArray, "n_logits"]


@dataclass(frozen=True)
class SecondState:
    """What a file of version 2 holds."""

    reference: Reference
    jump_limits: Annotated[FloatArray, "n_channels"]
    memory: SecondMemory
    readout: SecondReadout | None = field(default=None, metadata=ALWAYS_COUNTED)
    first: Classifiers | None = field(default=None, metadata=ALWAYS_COUNTED)
    tracked_seconds: int = field(default=PRIOR_SECONDS, metadata=ALWAYS_COUNTED)

    @classmethod
    def of(cls, state: FusionState) -> "SecondState":
        """The reverse of `converted`. Of an ensemble, it keeps the space BANDS."""
        start, memory, readout = state.starts[BANDS], state.memory, None
        if state.readout is not None:
            members, *others = vars(state.readout).values()
            readout = SecondReadout(members[0], *others)
        whitened = memory.layout.split(memory.whitened)[BANDS]
        kept = SecondMemory(whitened, memory.y, memory.trial, memory.scores)
        return cls(
            start.reference, start.jump_limits, kept, readout, state.first, state.tracked_seconds
        )

    def converted(self) -> FusionState:
        kept, readout = self.memory, None
        if self.readout is not None:
            member, *others = vars(self.readout).values()
            readout = Readout((member,), *others)
        layout = Layout((kept.whitened.shape[1:3],), is_double_precision=True)
        memory = Memory(layout, joined([kept.whitened]), kept.y, kept.trial, kept.scores)
        starts = (TrackerStart(self.reference, self.jump_limits),)
        return FusionState(starts, memory, readout, self.first, self.tracked_seconds)
