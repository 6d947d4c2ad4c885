"""Decodes trials that were cut out of their recording, and so have no past and no pauses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.recording import Cut, Recording
from calibration.errors import CalibrationError
from calibration.trials import describe_cut, within_cut
from decoders import CuedInterval, Decision, Model, OnlineDecoder
from decoders.base import SHORTEST_WINDOW_SECONDS
from decoders.trials import window_ends

NO_COMMANDS = (
    "Cut trials lack the signal between the trials, so they cannot show how quickly commands "
    "would come, or how often false ones would."
)


def scored_interval(model: Model, recording: Recording) -> tuple[float, float]:
    """The model's trial interval; of cut trials, as much of it as they hold."""
    cut, rate, front_end = recording.cut, recording.rate, model.decoder.front_end_
    start, end = within_cut(recording, model.trial)
    if cut is None or (start, end) == model.trial:
        return model.trial
    if cut.n_times < front_end.window or end - start < SHORTEST_WINDOW_SECONDS:
        raise CalibrationError(
            f"{describe_cut(recording, cut)}, but the model reads {model.trial[0]:g} to "
            f"{model.trial[1]:g} s, in windows of {front_end.window_seconds:g} s. Cut the trials "
            "to hold that, or train the model with a --trial that they hold."
        )
    first_window = cut.start + min(cut.n_times, round(front_end.window_seconds * model.rate))
    return start, max(end, first_window / rate)


def decode_trial(
    model: Model, samples: np.ndarray, start: int, labels: Sequence[str] | None = None
) -> tuple[list[Decision], list[str]]:
    """Decisions on the windows that training would take from sample `start` on, and any notices.

    samples: (n_times, n_channels), from the beginning of one cut trial to the end of its interval.
    Nothing is carried from trial to trial: many files are sorted by class, which would be taken
    for drift.
    """
    decoder, front_end = model.decoder, model.decoder.front_end_
    # It must be able to decide at any step, since a short trial may hold a single window.
    online = OnlineDecoder(model, labels, decision_seconds=front_end.step / front_end.rate)
    hop = max(decoder.training_hop, decoder.decision_seconds)
    ends = window_ends(front_end, start, len(samples), hop)
    chunks = np.split(samples, ends)[:-1]
    decisions = [made for chunk in chunks for made in online.push(chunk, catch_up=True)]
    return decisions, online.take_notices()


def decode_cut_trials(
    model: Model, recording: Recording, cut: Cut, intervals: Sequence[CuedInterval]
) -> tuple[list[Decision], list[str]]:
    """`decode_trial` for each interval, with times counted through the whole recording."""
    decisions: list[Decision] = []
    notices: list[str] = []
    for cued in intervals:
        start = cued.start % cut.n_times
        origin = cued.start - start
        samples = recording.samples[origin : cued.stop]
        made, told = decode_trial(model, samples, start, recording.labels)
        decisions += [
            replace(d, sample=origin + d.sample, time=(origin + d.sample) / model.rate)
            for d in made
        ]
        notices = notices or told  # every trial would say much the same
    return decisions, notices
