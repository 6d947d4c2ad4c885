"""What a cue says about a stretch of signal: when the person imagines, and when they idle."""

from collections.abc import Sequence
from dataclasses import dataclass

from decoders.commands import is_rest
from decoders.windows import FrontEnd

_PAUSE_SECONDS = 2.0


@dataclass(frozen=True)
class CuedInterval:
    """One trial's class and imagery interval. Times count the samples of its stream.

    Parameters
    ----------
    name : str
        The class.
    start, stop : int
        When the imagery begins and ends.
    quiet_from : int, optional
        Since when nothing else has been imagined; None before a recording's first cue.

    Examples
    --------
    >>> learner.teach(CuedInterval("left", start=1125, stop=1875))
    """

    name: str
    start: int
    stop: int
    quiet_from: int | None = None

    def since(self, origin: int) -> "CuedInterval":
        """The same trial in a stream that begins at sample `origin`."""
        quiet_from = None if self.quiet_from is None else max(0, self.quiet_from - origin)
        return CuedInterval(self.name, self.start - origin, self.stop - origin, quiet_from)

    def rest(self, classes: Sequence[str], front_end: FrontEnd) -> tuple[int, int] | None:
        """When no command is wanted: in cued rest, or with no such class in the pause before.

        A pause counts from when the window has cleared the last imagery.
        """
        if any(map(is_rest, classes)):
            return (self.start, self.stop) if is_rest(self.name) else None
        if self.quiet_from is None or self.quiet_from + front_end.window >= self.start:
            return None
        return self.quiet_from + front_end.window, self.start

    def is_led_in_by(self, end: int, front_end: FrontEnd) -> bool:
        """Whether the window that ends at `end` leads up to this trial and holds no imagery."""
        # Any cue stirs the rhythms for a moment. After a cue to rest, that is still idling.
        latest = self.start + front_end.window * is_rest(self.name)
        is_clear = end - front_end.window >= (self.quiet_from or 0)
        return is_clear and self.start - _PAUSE_SECONDS * front_end.rate < end <= latest
