"""People who race, on a clock of their own."""

import json
import random
from itertools import count

import numpy as np

from acquisition.recorder import XdfRecorder
from app.journal.writing import Journal
from app.study.participants import origin_metadata
from app.study.paths import Destination
from app.tasks.base import TaskChoice
from app.tasks.race import READY_SECONDS, RESULT_SECONDS, Race
from app.tasks.race_rules import Course
from app.tasks.views import TaskPhase
from decoders import Decision

TWO, FOUR = ("left", "right"), ("left", "right", "feet", "tongue")
REFRACTORY = 2.0
RATE, STEP = 250, 125  # Hz, and the samples between decisions


def new_race(classes=TWO, per_kind=4, seed=0):
    return Race(classes, Course.drawn(classes, per_kind, random.Random(seed)))


def commanding(classes, name, sample=0):
    shares = dict.fromkeys(classes, 1 / len(classes))
    return Decision(sample / RATE, classes[0], shares, name, None, sample, shares)


def play(race, commands):
    """commands: (seconds from the start, name), in order. Returns the score."""
    race.advance(READY_SECONDS)
    now = 0.0
    for at, name in commands:
        race.advance(at - now)
        now = at
        if race.score.is_finished:
            break
        race.steer(commanding(race.classes, name))
    race.advance(race.course.idle_seconds + RESULT_SECONDS)
    return race.score


def add_race(study, participant, classes=TWO, seed=0, stop_after=None, labels=("C3", "C4")):
    """Someone who needs 3 s for a command, and gives one false one at the start.

    Returns the recording's path, the race, and what was shown by the second.
    """
    destination = Destination(study, participant, "01")
    destination.folder.mkdir(parents=True, exist_ok=True)
    path, race, now = destination.next_recording("feedback"), new_race(classes, seed=seed), 100.0
    log, shown, noise = Journal(classes, lambda: now), {}, np.random.default_rng(seed)
    log.introduce(race, TaskChoice("race", trials=4))
    metadata = {"task": "feedback", "classes": json.dumps(classes), "trial": "[0.5, 3.5]"}
    file = XdfRecorder(
        path,
        name="amplifier",
        rate=RATE,
        labels=labels,
        is_eeg=[True] * len(labels),
        metadata=metadata | origin_metadata(path, False),
        even_stamps=True,
    )
    imagined = 0
    for sample in count(STEP, STEP):
        samples = noise.normal(0, 10, (STEP, len(labels)))
        file.write_samples(samples, now + np.arange(1, STEP + 1) / RATE)
        now += STEP / RATE
        imagined = imagined + STEP if race.wanted else 0
        name = race.wanted if imagined >= 3 * RATE else None
        if race.elapsed == READY_SECONDS + 0.5:
            name = next((each for each in race.course.commands if each != race.wanted), None)
        log.decided(decision := commanding(classes, name, sample), 0.7, now)
        race.steer(decision)
        race.advance(STEP / RATE)
        log.follow(race)
        log.shown(shown.setdefault((sample - 1) / RATE, race.scene()))
        for text in race.take_markers():
            file.write_marker(text, now)
            log.hear(text)
        is_last = race.phase is TaskPhase.DONE or race.elapsed == stop_after
        assert not log.write_to(file, is_last)
        if is_last:
            break
    file.close()
    return path, race, shown
