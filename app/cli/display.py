"""What the terminal shows while signal is decoded: decisions, cues, accuracy and outputs."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from app.cli.console import console, print_json, say, warn
from app.outputs.switchboard import Switchboard
from app.outputs.targets import STOP_KEY, Target, short_name
from app.study.protocols.definition import StudyProtocol
from app.tasks.scores import Outcome
from app.tasks.views import RaceScene, View
from calibration.scoring.learning_curve import LearningCurve
from decoders import Decision


@contextmanager
def decision_printer(as_json: bool) -> Iterator[Callable[[Sequence[Decision]], None]]:
    """Gives `show(decisions)`. Bars are drawn only for a person who did not ask for JSON."""
    if as_json or not (sys.stdout.isatty() and console.is_terminal):
        yield _print_lines
        return
    with moving_bars() as draw:
        yield draw


@contextmanager
def moving_bars() -> Iterator[Callable[[Sequence[Decision]], None]]:
    """Gives `draw(decisions)`, for standard error. It draws bars only in a terminal."""
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:

        def draw(decisions: Sequence[Decision]) -> None:
            for decision in decisions:
                if decision.command is not None:
                    say(f"{decision.time:7.1f} s  command: {decision.command}")
            if decisions:
                live.update(_bars(decisions[-1]), refresh=True)

        yield draw


def cue_line(name: str, protocol: StudyProtocol | None) -> str:
    caption = protocol.looks.captions.get(name) if protocol else None
    return f"    >>>  {caption or name.upper()}  <<<"


def _print_lines(decisions: Sequence[Decision]) -> None:
    for decision in decisions:
        print_json(decision.as_dict())


def _bars(decision: Decision) -> Table:
    table = Table.grid(padding=(0, 1))
    for name, probability in decision.probabilities.items():
        note = decision.reason or "" if decision.label is None else ""
        style = "cyan" if name == decision.label else "grey50"
        bar = ProgressBar(1.0, probability, width=40, complete_style=style, finished_style=style)
        table.add_row(Text(name), bar, f"{probability:4.0%}", Text(note))
    return table


class CurveTeller:
    """Says the running accuracy after each trial, and each piece of advice once."""

    def __init__(self) -> None:
        self._summary = ""
        self._told: LearningCurve | None = None
        self._advised = {""}

    def tell(self, curve: LearningCurve | None) -> None:
        if curve is None or curve is self._told:
            return
        self._told = curve
        if (summary := curve.summary()) != self._summary:
            self._summary = summary
            say(summary)
        if (advice := curve.advice()) not in self._advised:
            self._advised.add(advice)
            say(advice, style="yellow")


@contextmanager
def sending(targets: Sequence[Target], classes: Sequence[str]) -> Iterator[Switchboard]:
    """Typing `--send` is the operator's arming. With no targets, it sends nothing."""
    with Switchboard(targets, classes) as outputs:
        if targets:
            outputs.arm()
            names = ", ".join(map(short_name, targets))
            stop = f"{STOP_KEY} stops that, from any program."
            say(f"Sending commands to {names}. {'' if outputs.why_no_stop_key else stop}".strip())
            for page in outputs.pages:
                say(f"Open {page} in a browser.")
        yield outputs
    relay_output_notices(outputs)


def relay_output_notices(outputs: Switchboard | None) -> None:
    for text in outputs.take_notices() if outputs else ():
        warn(text)


class RaceTeller:
    """Says each section once, with the one after it, and what each command did."""

    def __init__(self, protocol: StudyProtocol) -> None:
        self._protocol = protocol
        self._section = self._verdict = ""

    def show(self, view: View | None, _at_once: bool) -> None:
        if view is None:
            section, verdict = "Paused.", ""
        elif isinstance(view, RaceScene):
            section, verdict = self._section_line(view), _verdict_line(view)
        else:
            return  # the result is said once the recording is safe
        if section != self._section:
            say(section, style="bold")
        if verdict and verdict != self._verdict:
            say(verdict)
        self._section, self._verdict = section, verdict

    def _section_line(self, scene: RaceScene) -> str:
        sections, name = scene.course.sections, scene.section
        if name is None:
            return f"Get ready. First comes: {self._caption(sections[0])}"
        number = int(scene.place) + 1
        coming = self._caption(sections[number]) if number < len(sections) else "the finish"
        return f"{cue_line(name, self._protocol)}  {number} of {len(sections)}, then {coming}"

    def _caption(self, name: str) -> str:
        return self._protocol.looks.captions.get(name) or name


def _verdict_line(scene: RaceScene) -> str:
    if scene.outcome is Outcome.MISS:
        return f"    false command {scene.selected}: +{scene.course.penalty} s"
    return "    cleared" if scene.outcome is Outcome.HIT else ""
