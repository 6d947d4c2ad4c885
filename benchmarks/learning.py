"""What learning costs: an update's time, its effect on decisions, and growth over 5,000 trials."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import calibration
import decoders
from acquisition.simulation import SimulatedPerson
from app.live.computer import low_latency
from benchmarks.decoding import CLASSES, RATE, STEP, reference_runs
from benchmarks.table import Row
from calibration.learning import blank_model
from decoders import CuedInterval, Learner

_TRIAL, _PAUSE = 4 * RATE, 4 * RATE


class _Sitting:
    """A simulated person in front of a learner."""

    def __init__(self, model: decoders.Model, person: SimulatedPerson) -> None:
        self.learner, self.person = Learner(model, decision_seconds=0.25), person
        self._n_samples = self._n_trials = 0

    def push(self, n_times: int) -> None:
        self.learner.push(self.person.generate(n_times))
        self._n_samples += n_times

    def trial(self) -> CuedInterval:
        name, quiet_from = CLASSES[self._n_trials % len(CLASSES)], self._n_samples
        self._n_trials += 1
        self.push(_PAUSE)
        cue = self._n_samples
        self.person.imagine(name)
        self.push(_TRIAL)
        self.person.imagine(None)
        return CuedInterval(name, cue + RATE // 2, cue + _TRIAL - RATE // 2, quiet_from)


def update() -> list[Row]:
    """The reference work with 600 trials behind it, a decision due every 64 ms meanwhile."""
    model = calibration.train(reference_runs(10, 15)).model
    sitting, updates = _Sitting(model, SimulatedPerson(CLASSES, noise_seed=99)), []
    online = decoders.OnlineDecoder(model)
    online.push(sitting.person.generate(_TRIAL))
    delays: dict[bool, list[float]] = {False: [], True: []}

    def decide_in_turn(is_learning: bool) -> None:
        chunk, due = sitting.person.generate(STEP), time.perf_counter() + STEP / RATE
        time.sleep(STEP / RATE)
        online.push(chunk)
        delays[is_learning].append(time.perf_counter() - due)

    with low_latency(), ThreadPoolExecutor(1) as pool:
        for _ in range(40):
            trial = sitting.trial()
            began, work = time.perf_counter(), sitting.learner.prepare(trial)
            if work is None:
                continue
            job = pool.submit(work)
            job.add_done_callback(
                lambda _, began=began: updates.append(time.perf_counter() - began)
            )
            while not job.done():
                decide_in_turn(True)
            sitting.learner.apply(job.result())
            for _ in range(6):
                decide_in_turn(False)
    quiet, busy = (1e3 * np.percentile(delays[key], [50, 99]) for key in (False, True))
    return [
        Row(
            "an update with 600 trials behind it",
            f"{np.median(updates):.2f} s, at most {max(updates):.2f} s",
            "within 1 s",
            max(updates) < 1,
        ),
        Row(
            "a decision during an update, median and 99th percentile",
            f"{busy[0]:.1f} and {busy[1]:.1f} ms; with none {quiet[0]:.1f} and {quiet[1]:.1f} ms",
            "within 3 and 15 ms of that",
            bool((busy - quiet < [3, 15]).all()),
        ),
    ]


def long_learning() -> list[Row]:
    """Two electrodes keep it short: what is bounded is the number of windows, of any size."""
    person = SimulatedPerson(CLASSES, channel_count=2)
    blank = blank_model(
        person.labels, range(2), RATE, CLASSES, (0.5, 3.5), calibration.TrainingOptions()
    )
    sitting, figures = _Sitting(blank, person), []
    with low_latency(), tempfile.TemporaryDirectory() as folder:
        for count in (1000, 4000):
            times = []
            for _ in range(count):
                trial = sitting.trial()
                began = time.process_time()
                sitting.learner.teach(trial)
                times.append(time.process_time() - began)
            decoders.save(sitting.learner.learnt_model(), path := Path(folder, "m.mibci"))
            figures.append(
                [np.median(times[-300:]), psutil.Process().memory_info().rss, path.stat().st_size]
            )
    growth = np.divide(*figures[::-1])
    measured = "{:.2f} times the time, {:.2f} the memory, {:.2f} the file".format(*growth)
    return [
        Row(
            "an update after 5,000 trials against 1,000",
            measured,
            "no growth",
            bool((growth < [1.25, 1.05, 1.05]).all()),
        )
    ]
