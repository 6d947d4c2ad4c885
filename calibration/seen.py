"""Which trials a model has learnt from, told by their EEG and not by a file's name.

A trial's mark is the signs of 128 fixed sums over the phases of its rhythms, on the electrodes
that the model reads. Another unit, offset or rounding changes few of them, and another trial half.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from acquisition.recording import Recording
from calibration.cues import Cue
from calibration.pauses import interval_samples
from calibration.trials import CuedTrials, is_recorded
from decoders import Model
from decoders.provenance import MARK_BYTES

MOST_REMEMBERED = 4000  # trials; the oldest are forgotten
_SECONDS = 2.0  # from the start of the imagery
_BAND = (5.0, 35.0)  # Hz: above drift and below mains hum, which can be alike in every trial
_MOST_FLIPPED = 22  # bits. Unrelated trials differ in 64, give or take 7


def having_seen(model: Model, trials: CuedTrials) -> Model:
    """The model, remembering the trials that it was fitted to."""
    stretches, inputs = trials.trial_set.stretches, model.decoder.inputs_
    parts = (stretches[t.stretch][t.start : t.stop, inputs] for t in trials.trial_set.all_trials)
    return remembering(model, (_mark(model, part) for part in parts))


def remembering(model: Model, marks: Iterable[str | None]) -> Model:
    seen = tuple(dict.fromkeys([*model.provenance.seen, *filter(None, marks)]))
    return replace(model, provenance=replace(model.provenance, seen=seen[-MOST_REMEMBERED:]))


def trial_marks(model: Model, recording: Recording, cues: Sequence[Cue]) -> list[str | None]:
    """One for each cue. None for a trial that is flat, or was not recorded."""
    columns, (start, end) = model.columns(recording.labels), model.trial
    interval = (start, min(end, start + _SECONDS))
    spans = (slice(*interval_samples(cue, interval, recording.rate)) for cue in cues)
    return [
        _mark(model, recording.samples[span, columns])
        if is_recorded(recording, cue, interval)
        else None
        for cue, span in zip(cues, spans, strict=True)
    ]


def are_seen(model: Model, marks: Sequence[str | None]) -> list[bool]:
    known = _bits(model.provenance.seen)
    return [
        mark is not None and bool(((known != _bits([mark])).sum(axis=1) <= _MOST_FLIPPED).any())
        for mark in marks
    ]


def _bits(marks: Sequence[str]) -> np.ndarray:
    """(n_marks, 128)"""
    packed = np.frombuffer(bytes.fromhex("".join(marks)), np.uint8)
    return np.unpackbits(packed).reshape(len(marks), 8 * MARK_BYTES)


def _mark(model: Model, samples: np.ndarray) -> str | None:
    """samples: (n_times, n_inputs), from the start of the imagery."""
    seconds = min(_SECONDS, model.trial[1] - model.trial[0])
    steps = np.diff(samples[: round(seconds * model.rate)].astype(float), axis=0)
    steps = np.nan_to_num(steps, posinf=0, neginf=0)
    if not steps.any():
        return None
    low, high = (round(hertz * seconds) for hertz in _BAND)
    spectrum = np.fft.rfft(steps * np.hanning(len(steps))[:, None], axis=0)[low:high].T
    phases = np.ascontiguousarray(spectrum / np.maximum(abs(spectrum), 1e-30)).view(float)
    sums = sum(
        _weights(int(channel), len(row)) @ row
        for channel, row in zip(model.decoder.inputs_, phases, strict=True)
    )
    return np.packbits(np.greater(sums, 0)).tobytes().hex()


@lru_cache(256)
def _weights(channel: int, count: int) -> np.ndarray:
    """(128, count) of 1 and -1. They come from a hash, which no update of NumPy can change."""
    noise = hashlib.shake_128(str(channel).encode()).digest(MARK_BYTES * count)
    return 2.0 * np.unpackbits(np.frombuffer(noise, np.uint8)).reshape(count, -1).T - 1
