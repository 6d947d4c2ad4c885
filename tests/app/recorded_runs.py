"""Runs as the live recorder writes them, but on a clock of their own and in no time.

`python -m tests.app.recorded_runs` writes the fixture of the present layout.
"""

import json
import re
from pathlib import Path

import numpy as np

from acquisition.markers import TRIAL_END
from acquisition.recorder import XdfRecorder
from app.journal.writing import Journal
from app.study.participants import origin_metadata
from app.study.paths import Destination
from app.tasks.base import TaskChoice, known_task
from app.tasks.targets import TaskTiming
from app.tasks.views import TaskPhase
from calibration.scoring.trial_results import TrialResult
from decoders import Decision

FIXTURE = Path(__file__).parents[1] / "fixtures" / "recording-v2.xdf"
CLASSES = ("left", "right")
RATE, STEP = 100, 25  # Hz, and the samples between decisions
NOTE = "left <b>{électrode}</b> loose"
_TIMING = TaskTiming(pause=0.25, ready=0.25, imagery=1, timeout=1.5, result=0.25, reaction=0.25)


def decision_for(name, sample):
    """For None, one that is withheld."""
    shares = {each: 0.5 if name is None else 0.875 if each == name else 0.125 for each in CLASSES}
    return Decision(sample / RATE, name, shares, name, None if name else "blink", sample, shares)


def write_run(path, outcomes, kind="arrow", day="2025-03-04", crash=False, channels=2):
    """outcomes: h, m or t for each target, as hit, miss or timeout. Returns what was shown.

    After a second come a note, a mark, a new gain and threshold, and a dropout of half a second.
    """
    order = [CLASSES[index % 2] for index in range(len(outcomes))]
    task, now = known_task(kind)(CLASSES, order, _TIMING), 100.0
    log, trials, shown = Journal(CLASSES, lambda: now), [], {}
    log.introduce(task, TaskChoice(kind, trials=len(order) // 2, timeout=_TIMING.timeout))
    log.trials = lambda: tuple(trials)
    metadata = {"task": "feedback", "classes": json.dumps(CLASSES), "trial": "[0.25, 1.0]"}
    labels = ["C3", "C4", *map(str, range(channels - 2))]
    file = XdfRecorder(
        path,
        name="amplifier",
        rate=RATE,
        labels=labels,
        is_eeg=[True] * channels,
        metadata=metadata | origin_metadata(path, False),
        even_stamps=True,
    )
    sample = onset = 0
    while task.phase is not TaskPhase.DONE:
        if sample == RATE:
            log.add_note(NOTE)
            log.add_mark()
            file.write_gap()
            now += 0.5
        numbers = np.arange(sample, sample + STEP)
        file.write_samples(np.tile(numbers[:, None], channels), now + np.arange(1, STEP + 1) / RATE)
        sample, now = sample + STEP, now + STEP / RATE
        index = min(len(trials), len(order) - 1)
        name = {"h": order[index], "m": CLASSES[1 - index % 2], "t": None}[outcomes[index]]
        task.gain = 4.0 if sample > RATE else 3.0
        log.decided(decision := decision_for(name, sample), 0.6 if sample > RATE else 0.7, now)
        task.steer(decision)
        task.advance(STEP / RATE)
        log.shown(shown.setdefault((sample - 1) / RATE, task.scene()))
        log.follow(task)
        for text in task.take_markers():
            file.write_marker(text, now)
            log.hear(text)
            onset = (sample - 1) / RATE if text in CLASSES else onset
            if text == TRIAL_END:
                trials.append(TrialResult("", onset, order[index], name, None, None, {}))
        assert not log.write_to(file)
    assert not log.write_to(file, is_last=True)
    whole = path.stat().st_size
    file.close()
    data = path.read_bytes()[: whole - 9 if crash else None]
    path.write_bytes(re.sub(rb"<datetime>.{13}", f"<datetime>{day}T12".encode(), data, count=1))
    return shown


def add_run(study, participant, session, outcomes, **options):
    destination = Destination(study, participant, session)
    destination.folder.mkdir(parents=True, exist_ok=True)
    write_run(path := destination.next_recording("feedback"), outcomes, **options)
    return path


if __name__ == "__main__":
    made = FIXTURE.with_name("sub-P01_ses-01_task-feedback_run-001_eeg.xdf")
    write_run(made, "hmt", "cursor")
    made.replace(FIXTURE)
