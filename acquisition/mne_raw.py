"""A recording as MNE has it: a `Raw` in volts, with annotations."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

import mne
import numpy as np

from acquisition.channel_kinds import body_signal_type, is_trigger
from acquisition.markers import (
    BASELINE_END,
    EYES_CLOSED,
    EYES_OPEN,
    TRIAL_END,
    TrialTally,
    TrialTurn,
    own_classes,
)

_MONTAGE = "colin27_1005"
_VOLTAGES = ("eeg", "eog", "emg", "ecg")
# Texts that MNE or a table's reader would take for a rejection, a break or an empty cell.
_MISLEADING = re.compile(r"bad|edge|boundary|new segment|(n/?a|nan|null|none|\W*)$", re.IGNORECASE)

Event = tuple[int, str, int]  # a marker's sample, its text, and the samples that it lasts
Note = tuple[int, int, str]  # start and stop in samples, and the description


def raw_of(
    samples: np.ndarray,
    rate: float,
    labels: Sequence[str],
    types: Sequence[str],
    notes: Sequence[Note],
) -> "mne.io.RawArray":
    """samples: (n_times, n_channels), voltages in microvolts. types are MNE's."""
    info = mne.create_info(list(labels), rate, list(types), verbose="error")
    is_voltage = np.isin(types, _VOLTAGES)
    for column in np.flatnonzero(~is_voltage):
        info["chs"][column]["unit"] = mne.io.constants.FIFF.FIFF_UNIT_NONE
    data = samples.T * np.where(is_voltage, 1e-6, 1.0)[:, None]
    raw = mne.io.RawArray(data, info, verbose="error")
    montage = mne.channels.make_standard_montage(_MONTAGE)
    if any(
        kind == "eeg" and name in montage.ch_names for name, kind in zip(labels, types, strict=True)
    ):
        raw.set_montage(montage, on_missing="ignore", verbose="error")
    if notes:
        starts, stops, texts = zip(*notes, strict=True)
        seconds = np.array([starts, np.subtract(stops, starts)]) / rate
        raw.set_annotations(mne.Annotations(*seconds, texts), verbose="error")
    return raw


def mne_type(label: str, declared: str | None, is_eeg: bool) -> str:
    if is_eeg:
        return "eeg"
    return "stim" if is_trigger(label, declared) else body_signal_type(label, declared) or "misc"


def description_of(text: str) -> str:
    """A marker of one of mibci's runs, spelt so that it stays a plain event in MNE and in TSV."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text).replace('"', "'")
    return f"marker/{text}" if _MISLEADING.match(text) else text


def marker_notes(
    markers: Sequence[Event], bad_spans: Sequence[tuple[int, int]], metadata: Mapping[str, str]
) -> Iterator[Note]:
    """metadata is empty for another program's file, whose markers stay as they are."""
    lasting = own_classes(metadata) | {EYES_OPEN, EYES_CLOSED}
    bad_until = dict(bad_spans)
    stops, rejected = _trial_ends(markers, lasting)
    for index, (start, text, duration) in enumerate(markers):
        if start in bad_until and text.lower().startswith("bad") and text not in lasting:
            yield start, bad_until.pop(start), text
        elif not metadata:
            yield start, start + duration, text
        elif text not in lasting:
            yield start, start, description_of(text)
        else:
            stop = stops.get(index, start)
            yield start, stop, description_of(text)
            if index in rejected and start not in dict(bad_spans):
                yield start, max(stop, start + 1), "BAD_trial"
    yield from ((start, stop, "BAD_span") for start, stop in bad_until.items())


def _trial_ends(markers: Sequence[Event], cues: set[str]) -> tuple[dict[int, int], set[int]]:
    """By the index of each cue: the sample at which its trial ends, and which were rejected."""
    tally, cue = TrialTally(cues), -1
    stops: dict[int, int] = {}
    rejected = set()
    for index, (sample, text, _) in enumerate(markers):
        turn = tally.take(TRIAL_END if text == BASELINE_END else text)
        if turn is TrialTurn.CUED:
            cue = index
        elif turn is not None:
            stops.setdefault(cue, sample)
            if turn is not TrialTurn.FINISHED:
                rejected.add(cue)
    return stops, rejected


def command_events(
    decided: Mapping[str, np.ndarray], metadata: Mapping[str, str], n_times: int
) -> list[Event]:
    """A run's commands, each on the last sample of its window. decided: the columns by name.

    The text has no slash, since MNE would take "command/left" for a trial of "left".
    """
    try:
        classes = dict(enumerate(json.loads(metadata["classes"])))
        return [
            (min(max(int(sample) - 1, 0), n_times - 1), f"command-{classes[command]}", 0)
            for sample, command in zip(decided["sample"], decided["command"], strict=True)
            if command in classes and np.isfinite(sample)
        ]
    except (KeyError, ValueError, TypeError):  # the EEG is whole even so
        return []


def gap_notes(gaps: Sequence[int]) -> list[Note]:
    """As MNE marks a join: one note keeps epochs from spanning it, the other filters."""
    return [(gap, gap, f"{kind} boundary") for gap in gaps for kind in ("BAD", "EDGE")]
