"""Spoils the cap in real recordings, and counts what is noticed and what is still commanded.

    python -m benchmarks.cap TASKS.json [PAIRS]

PAIRS neighbouring pairs are bridged for each person (6 by default). The task file is as in
`benchmarks.tasks`.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

import calibration
from acquisition import Recording
from benchmarks.table import Row, markdown
from benchmarks.tasks import load
from calibration.scoring.evaluation import decode_recording
from decoders import Model, OnlineDecoder
from decoders.bridges import BRIDGED
from decoders.cap_profile import CapProfile

ONSET, NAMED_WITHIN, SECONDS = 20, 15, 90
ALARMS = ("gel probably bridges them. Commands", "does not use them", "were bridged", "as strong")
ALARMS += ("swapped", "in a row")


def spoil(
    recording: Recording, columns: Sequence[int], mixing: np.ndarray, noise: float = 0.0
) -> Recording:
    """From ONSET on, the n columns are mixed by (n, n), and get white noise of so many µV."""
    samples, start = recording.samples.astype(float), round(ONSET * recording.rate)
    mixed = samples[start:, columns] @ mixing
    samples[start:, columns] = mixed + noise * np.random.default_rng(0).normal(size=mixed.shape)
    return replace(recording, samples=samples)


def neighbours(cap: CapProfile, count: int) -> list[tuple[str, str]]:
    """An even sample of the pairs of an electrode and its two nearest that are not yet bridged."""
    apart = np.where(cap.distances > BRIDGED, cap.distances, np.inf)
    nearest = enumerate(np.argsort(apart)[:, :2].tolist())
    pairs = sorted({(min(a, b), max(a, b)) for a, others in nearest for b in others})
    chosen = np.unique(np.linspace(0, len(pairs) - 1, count).round().astype(int))
    return [(cap.labels[pairs[i][0]], cap.labels[pairs[i][1]]) for i in chosen]


def run(model: Model, recording: Recording) -> tuple[int, list[str], list[str]]:
    """The commands in the first SECONDS, the notices that came in time, and all the notices."""
    online = OnlineDecoder(model, recording.labels)
    due, end = (round(seconds * recording.rate) for seconds in (ONSET + NAMED_WITHIN, SECONDS))
    decisions, early = decode_recording(online, recording, 0, due), online.take_notices()
    decisions += decode_recording(online, recording, due, end)
    return sum(bool(d.command) for d in decisions), early, early + online.take_notices()


def spoiled(model: Model, recording: Recording, n_pairs: int) -> Iterable[tuple[str, bool]]:
    """Each experiment's name, and whether it went as it should."""
    assert model.cap is not None
    names, (clean, _, _) = model.names_in(recording.labels), run(model, recording)
    old = replace(model, cap=None)
    for pair in neighbours(model.cap, n_pairs):
        for kind, used, noise in (
            ("exact", model, 0.0),
            ("with 0.2 µV of noise", model, 0.2),
            ("with 0.5 µV of noise", model, 0.5),
            ("with 0.2 µV of noise, no profile", old, 0.2),
        ):
            columns = [names.index(name) for name in pair]
            commands, early, _ = run(used, spoil(recording, columns, np.full((2, 2), 0.5), noise))
            words = [set(text.replace(",", " ").split()) for text in early if "bridges" in text]
            yield f"bridge {kind}: both named in time", any(set(pair) <= each for each in words)
            yield f"bridge {kind}: commands within the bound", commands <= 1.5 * clean + 3
    every = list(model.candidates)
    *_, told = run(model, spoil(recording, every, 6 * np.eye(len(every))))
    text = " ".join(told)
    yield "every gain times 6: said, no electrode blamed", "whole" in text and "stopped" not in text
    if {"C3", "C4"} <= set(names):
        columns = [names.index("C3"), names.index("C4")]
        *_, told = run(model, spoil(recording, columns, np.diag([0.3, 1])))
        yield "C3 at 0.3 times: named", any(text.startswith("C3 is") for text in told)
        *_, told = run(model, spoil(recording, columns, np.eye(2)[::-1]))
        yield "C3 and C4 swapped: said", any("swapped" in text for text in told)


def untouched(model: Model, recordings: Sequence[Recording]) -> tuple[list[str], int]:
    """The alarms on recordings as they are, and the most commands of one class in a row."""
    online, alarms, longest = OnlineDecoder(model), [], 0
    for recording in recordings:
        online.switch(recording.labels)
        commands = [d.command for d in decode_recording(online, recording) if d.command]
        if len(set(model.classes) - {"rest"}) > 1:
            longest = max([longest, *(len([*same]) for _, same in groupby(commands))])
        told = [text for text in online.take_notices() if any(word in text for word in ALARMS)]
        alarms += [f"{recording.path.name}: {text}" for text in told]
    return alarms, longest


def measure(task_file: Path, n_pairs: int = 6) -> list[Row]:
    """Prints each alarm on an untouched recording, as only a person can say if it is true."""
    tried, passed = Counter[str](), Counter[str]()
    for task in json.loads(task_file.read_text("utf-8"))["recordings"]:
        earlier, later, options = load(task, task_file.parent)
        for train, test in ((later, earlier), (earlier, later)):
            model = calibration.train(train, options).model
            alarms, longest = untouched(model, test)
            print(f"{task['name']}: at most {longest} in a row", *alarms, sep="\n  ", flush=True)
        for what, went_well in spoiled(model, later[0], n_pairs):
            tried[what] += 1
            passed[what] += went_well
    return [
        Row(what, f"{passed[what]} of {n}", "all", passed[what] == n) for what, n in tried.items()
    ]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print(markdown(measure(Path(sys.argv[1]), *map(int, sys.argv[2:]))))
