"""How well commands follow intent, and the threshold that held-out trials call for."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calibration.scoring.metrics import bits_per_minute
from calibration.scoring.trial_results import TrialResult
from decoders import CuedInterval, Decision, Model
from decoders.commands import CommandAccumulator, CommandSettings, is_rest
from decoders.thresholds import Reading, UnwantedPeaks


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
) -> tuple[Model, float]:
    """The model with the command threshold that these held-out stretches call for, and a hit rate.

    That is the share of imagery trials whose first command would have been the right one, each at
    a threshold set by the other stretches alone. It is NaN if there are none, as with cut trials.
    """
    readings = [[decision.reading() for decision in stretch.decisions] for stretch in stretches]

    def peaks_at(settings: CommandSettings) -> list[UnwantedPeaks]:
        known = (model.classes, model.decoder.front_end_, settings)
        return [
            UnwantedPeaks().plus(made, stretch.intervals, *known)
            for made, stretch in zip(readings, stretches, strict=True)
        ]

    def set_by(peaks: Sequence[UnwantedPeaks]) -> Model:
        return replace(model, peaks=UnwantedPeaks().followed_by(peaks)).tolerating(false_per_minute)

    first, hits = peaks_at(model.commands), []
    for index, (made, stretch) in enumerate(zip(readings, stretches, strict=True)):
        hits += _hits(set_by(first[:index] + first[index + 1 :]), made, stretch.intervals)
    # The peaks depend a little on the threshold, so the first one is only a guess.
    return set_by(peaks_at(set_by(first).commands)), float(np.mean(hits)) if hits else np.nan


def _hits(
    model: Model, readings: Sequence[Reading], intervals: Sequence[CuedInterval]
) -> list[bool]:
    """For each imagery trial, whether its first command is the right one."""
    accumulator = CommandAccumulator(model.classes, model.commands)
    commands = [
        (sample, command)
        for sample, probabilities, intent in readings
        if (command := accumulator.update(sample / model.rate, probabilities, intent))
    ]
    return [
        next((name for at, name in commands if cued.start < at <= cued.stop), None) == cued.name
        for cued in intervals
        if not is_rest(cued.name)
    ]
