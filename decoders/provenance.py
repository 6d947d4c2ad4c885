"""Whose a model is, when it was made and how good it was."""

import re
from dataclasses import dataclass, field

MARK_BYTES = 16
_MARK = re.compile(f"[0-9a-f]{{{2 * MARK_BYTES}}}")


@dataclass(frozen=True)
class Provenance:
    """None or empty is not known, as in models from before this was stored."""

    participant: str | None = None
    session: str | None = None
    made: float | None = None  # seconds since 1970
    accuracy: float | None = None  # 0 to 1, on trials that it had not learnt from
    chance_limit: float | None = None
    n_trials: int = 0  # that the accuracy rests on
    runs: tuple[str, ...] = ()  # the names of the recordings that it has learnt from
    # A mark in hexadecimal for each trial that it has learnt from, the latest last.
    seen: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        shares = (self.accuracy or 0, self.chance_limit or 0)
        if not (0 <= (self.made or 0) < 3e10 and all(0 <= share <= 1 for share in shares)):
            raise ValueError("its date or accuracy is impossible")
        if not all(map(_MARK.fullmatch, self.seen)):
            raise ValueError("its list of trials is damaged")
