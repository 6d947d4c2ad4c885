"""How well commands follow intent, and the threshold that held-out trials call for."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calibration.scoring.metrics import bits_per_minute
from calibration.scoring.trial_results import TrialResult
from decoders import CuedInterval, Decision, Model
from decoders.commands import CommandAccumulator, is_rest
from decoders.thresholds import UnwantedPeaks


@dataclass(frozen=True)
class ControlScore:
    """A figure is None where the recordings hold nothing to measure it on.

    hit_rate: the share of imagery trials whose first command was the right one.
    wrong_rate: the share whose first command was another one.
    time_to_command: the median seconds from the cue to a right first command.
    """

    false_commands_per_minute: float | None
    rest_seconds: float
    hit_rate: float | None
    wrong_rate: float | None
    time_to_command: float | None
    bits_per_minute: float | None


@dataclass(frozen=True)
class DecodedStretch:
    """Decisions of a model that had not seen this signal, and what was asked of the person."""

    decisions: Sequence[Decision]
    intervals: Sequence[CuedInterval]


def score_control(
    model: Model, trials: Sequence[TrialResult], stretches: Sequence[DecodedStretch]
) -> ControlScore:
    rest_seconds, false_commands = 0.0, 0
    for stretch in stretches:
        fired = [decision.sample for decision in stretch.decisions if decision.command is not None]
        spans = (each.rest(model.classes, model.decoder.front_end_) for each in stretch.intervals)
        for first, last in filter(None, spans):
            rest_seconds += (last - first) / model.rate
            false_commands += bisect_right(fired, last) - bisect_right(fired, first)
    imagery = [trial for trial in trials if not is_rest(trial.cue)]
    delays = [
        t.command_delay for t in imagery if t.command == t.cue and t.command_delay is not None
    ]
    n_wrong = sum(trial.command not in (None, trial.cue) for trial in imagery)
    periods = [
        b.onset - a.onset for a, b in pairwise(trials) if a.file == b.file and b.onset > a.onset
    ]
    seconds = len(trials) * float(np.median(periods)) if periods else 0.0
    return ControlScore(
        60 * false_commands / rest_seconds if rest_seconds else None,
        rest_seconds,
        len(delays) / len(imagery) if imagery else None,
        n_wrong / len(imagery) if imagery else None,
        float(np.median(delays)) if delays else None,
        bits_per_minute(model.classes, [(t.cue, t.command) for t in trials], seconds),
    )


def with_threshold(
    model: Model, stretches: Sequence[DecodedStretch], false_per_minute: float
) -> Model:
    """The model with the command threshold that these held-out stretches call for."""
    readings = [[decision.reading() for decision in stretch.decisions] for stretch in stretches]
    settled = model
    for _ in range(2):  # the peaks depend a little on the threshold, so the first is only a guess
        peaks = UnwantedPeaks()
        for made, stretch in zip(readings, stretches, strict=True):
            peaks = peaks.plus(
                made, stretch.intervals, model.classes, model.decoder.front_end_, settled.commands
            )
        settled = replace(model, peaks=peaks).tolerating(false_per_minute)
    return settled


def held_out_hit_rate(stretches: Sequence[DecodedStretch], model: Model) -> float:
    """The share of imagery trials whose first command would have been the right one.

    It is NaN if there are none to tell by, as with cut trials.
    """
    hits = []
    for stretch in stretches:
        accumulator = CommandAccumulator(model.classes, model.commands)
        commands = [
            (decision.sample, command)
            for decision in stretch.decisions
            if (command := accumulator.update(decision.time, *decision.reading()[1:]))
        ]
        for cued in stretch.intervals:
            if not is_rest(cued.name):
                first = next((c for at, c in commands if cued.start < at <= cued.stop), None)
                hits.append(first == cued.name)
    return float(np.mean(hits)) if hits else np.nan
