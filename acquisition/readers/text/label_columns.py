"""The markers in a table's columns of codes, also where only the trials were saved."""

from collections.abc import Mapping

import numpy as np

from acquisition.markers import marker_text, trigger_doubts
from acquisition.readers.assembly import trigger_markers, with_triggers
from acquisition.recording import Marker
from acquisition.timestamps import Timeline

_LENGTH_TOLERANCE = 0.03  # of a trial


def column_markers(
    columns: Mapping[str, np.ndarray], timeline: Timeline, trial_numbers: np.ndarray | None
) -> tuple[list[Marker], list[str]]:
    """Markers and warnings. Each column is (n_times,), of numbers or of text as dtype object."""
    triggers = {name: _as_trigger(column) for name, column in columns.items()}
    markers, warnings = trigger_markers(triggers), trigger_doubts(triggers)
    # How far the table jumps before each row: in seconds, or by 1 where a new trial is numbered.
    jumps, gaps = np.zeros(len(timeline.times)), np.array(timeline.gaps, dtype=int)
    jumps[gaps] = np.abs(timeline.times[gaps] - timeline.times[gaps - 1])
    if trial_numbers is not None:
        jumps[1:] = np.diff(trial_numbers) != 0
    for column in columns.values():
        starts, evidence = _trial_starts(column, jumps)
        merged = with_triggers(markers, [Marker(at, marker_text(column[at])) for at in starts])
        if len(merged) > len(markers):
            markers = list(merged)
            warnings.append(
                f"Every row has a label, and by {evidence} they are {len(starts)} trials. Each got "
                "a marker. If that is wrong, label only the first row of each trial."
            )
    return markers, warnings


def _as_trigger(column: np.ndarray) -> np.ndarray:
    """Zero means no event, unless a column of text says that by being empty."""
    if column.dtype != object:
        return column
    begun = column[np.argmax(column != "") :]  # a column may start late
    if (begun == "0").sum() <= (begun == "").sum():
        return column
    if all(text.isdecimal() and len(text) < 10 for text in set(column)):
        return column.astype(float)
    return np.where(column == "0", "", column)


def _trial_starts(column: np.ndarray, jumps: np.ndarray) -> tuple[list[int], str]:
    """Where trials begin, and what shows it, if every row is labelled. Else there are none."""
    changes = np.flatnonzero(column[1:] != column[:-1]) + 1
    if len(changes) > len(column) / 50:
        return [], ""
    labels = [marker_text(label) for label in column[[0, *changes]]]
    if "" in labels or labels == ["0"]:
        return [], ""
    at_changes = jumps[changes][jumps[changes] > 0]
    if jumps.any() and len(at_changes) >= 0.75 * len(changes):
        # A dropout within a trial is shorter than the pauses between them.
        pause = at_changes.min() / 2 if len(changes) else 1.0
        starts = {0, *changes.tolist(), *np.flatnonzero(jumps >= pause).tolist()}
        return sorted(starts), "the pauses or numbers between them"
    lengths = np.diff([0, *changes, len(column)])
    single = np.median(lengths[lengths < 1.5 * lengths.min()])
    counts = np.rint(lengths / single).astype(int)
    is_whole = (np.abs(lengths / single - counts) <= _LENGTH_TOLERANCE * counts).all()
    # If a label never comes singly, it may be one that lasts longer than the others.
    singles = {label for label, count in zip(labels, counts, strict=True) if count == 1}
    if "0" in labels or len(labels) < 4 or not is_whole or singles != set(labels):
        return [], ""
    runs = zip([0, *changes], lengths, counts, strict=True)
    return [int(at + n * size // count) for at, size, count in runs for n in range(count)], "length"
