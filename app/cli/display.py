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
from app.tasks.controls import seems_resting, shown_probabilities
from app.tasks.views import View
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


def _print_lines(decisions: Sequence[Decision]) -> None:
    for decision in decisions:
        print_json(decision.as_dict())


def _bars(decision: Decision) -> Table:
    table = Table.grid(padding=(0, 1))
    is_resting = seems_resting(decision)
    note = "resting" if is_resting else decision.reason or ""
    for name, probability in shown_probabilities(decision).items():
        style = "cyan" if name == decision.label and not is_resting else "grey50"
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


class TerminalScreen:
    """A participant's screen in words. `words(view)` gives an instruction and a remark."""

    def __init__(self, words: Callable[[View], tuple[str, str]]) -> None:
        self._words = words
        self._instruction = self._remark = ""

    def is_seen(self, or_minimised: bool = False) -> bool:
        return True

    def present(self, view: View) -> None:
        instruction, remark = self._words(view)
        if instruction and instruction != self._instruction:
            say(instruction, style="bold")
        if remark and remark != self._remark:
            say(remark)
        self._instruction, self._remark = instruction or self._instruction, remark

    def present_now(self, view: View) -> bool:
        self.present(view)
        return True
