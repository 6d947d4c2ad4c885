"""The feedback of a learning calibration: an arrow for each class, around the cue."""

from collections.abc import Sequence

from app.tasks.controls import Control
from app.tasks.task import TaskTiming
from calibration.cueing.scheduler import Phase, SchedulerState
from decoders import Decision


class CueFeedback:
    """Nothing is selected or hit: each arrow shows how sure the decoder is of its class."""

    def __init__(self, classes: Sequence[str]) -> None:
        self._control = Control(classes)
        self._is_ready = self._is_shown = False
        self._imagined = 0.0

    def advance(
        self, state: SchedulerState, decisions: Sequence[Decision]
    ) -> dict[str, float] | None:
        """How full each arrow is, 0 to 1; None until the decoder has had enough trials."""
        self._is_ready |= any(decision.label is not None for decision in decisions)
        if state.phase is Phase.IMAGERY:
            imagined = state.phase_seconds - state.phase_seconds_left
            if decisions and imagined >= min(TaskTiming.reaction, state.phase_seconds / 2):
                self._control.steer(decisions[-1])
            self._control.advance(max(0.0, imagined - self._imagined))
            self._imagined = imagined
        else:
            self._control.reset()
            self._is_shown, self._imagined = self._is_ready, 0.0
        return dict(self._control.confidence) if self._is_shown else None
