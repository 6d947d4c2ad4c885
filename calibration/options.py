"""What the user has said of a training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from decoders.registry import DEFAULT


@dataclass(frozen=True)
class TrainingOptions:
    """The flags of `mibci train`; None leaves the choice to the recordings."""

    decoder: str = DEFAULT
    classes: Sequence[str] | None = None
    cues: Mapping[str, str] | None = None
    labels: Sequence[str] | None = None
    channels: str | None = None
    trial: tuple[float, float] | None = None
    max_channels: int | None = None
    false_commands_per_minute: float = 2.0
