"""Results on standard output, messages on standard error, and Ctrl-C. Nothing heavy is imported."""

import json
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

# Markup is off: file names, labels and markers are the user's text.
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def printable(text: str) -> str:
    """Text with control characters spelled out, so that a marker cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str, style: str | None = None) -> None:
    """Progress, on standard error."""
    console.print(printable(text), style=style)


def warn(text: str) -> None:
    """A warning, on standard error."""
    say(f"Warning: {text}", style="yellow")


def print_json(value: object) -> None:
    """One line of JSON on standard output, at once."""
    print(json.dumps(value), flush=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Gives `progress(fraction, text)`. It draws a bar if standard error is a terminal."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda fraction, text: bar.update(task, completed=fraction, description=text)


if TYPE_CHECKING:
    from calibration.scoring.metrics import Score

_WIDEST = 100


def show(*blocks: RenderableType) -> None:
    """Print the blocks, with an empty line between them."""
    out = Console(markup=False, highlight=False, emoji=False)
    # A program that reads this wants no path broken across lines.
    out.width = min(out.width, _WIDEST) if out.is_terminal else 1000
    for index, block in enumerate(blocks):
        if index:
            out.print()
        if out.is_terminal:
            out.print(block)
        else:
            for line in out.render_lines(block, pad=False):
                print("".join(segment.text for segment in line).rstrip())


def plain(text: object, style: str = "") -> Text:
    """Text from a file or a user, with no way to steer the terminal."""
    return Text(printable(str(text)), style)


def facts(rows: Iterable[tuple[str, object]]) -> Table:
    """Names on the left, values on the right."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in rows:
        grid.add_row(name, value if isinstance(value, Text) else plain(value))
    return grid


def table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> Table:
    """`align` has an l or an r for each column."""
    result = Table(box=None, pad_edge=False, header_style="dim")
    for heading, side in zip(header, align, strict=True):
        result.add_column(
            plain(heading), justify="left" if side == "l" else "right", overflow="fold"
        )
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    return result


def confusion_table(score: "Score") -> Table:
    rows = [
        [
            name,
            *(plain(count, "bold" if column == row else "") for column, count in enumerate(counts)),
            f"{100 * counts[row] / counts.sum():.0f} %" if counts.any() else "-",
        ]
        for row, (name, counts) in enumerate(zip(score.classes, score.confusion, strict=True))
    ]
    header = ["cued \\ decoded", *score.classes, "correct"]
    return table(header, rows, "l" + "r" * (len(header) - 1))


_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # each system has only some

INTERRUPTED = 130  # the exit status


@contextmanager
def stop_request() -> Iterator[threading.Event]:
    """An event that is set when the user wants to stop.

    Poll it with `is_set`. Its `wait` holds a lock that the handler would deadlock on.
    """
    stop = threading.Event()
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    previous = {
        number: signal.signal(number, lambda *_: stop.set())
        for number in numbers
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN  # nohup
    }
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
