"""The rows that every benchmark returns, and the table they are printed in."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement beside its target."""

    what: str
    measured: str
    target: str
    met: bool


def markdown(rows: Iterable[Row]) -> str:
    """The measurements as a Markdown table, and below it any that fell short."""
    rows = list(rows)
    lines = ["| what | measured |", "|---|---|", *(f"| {r.what} | {r.measured} |" for r in rows)]
    return "\n".join(lines + [f"\nShort of '{r.target}': {r.what}." for r in rows if not r.met])
