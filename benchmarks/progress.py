"""How long the progress of a large study takes to work out."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from acquisition.recorder import XdfRecorder
from acquisition.simulation import simulate_recording
from app.journal.totals import RunTotals
from app.study.participants import Study, origin_metadata
from app.study.paths import Destination
from app.study.progress.history import History
from app.study.progress.tables import all_tables
from benchmarks.study import MOST_SECONDS, PEOPLE, RUNS_A_SESSION, SESSIONS
from benchmarks.table import Row

_CHUNK = 25  # samples, as the live recorder writes them at 250 Hz


def progress() -> list[Row]:
    """Runs of 40 trials on 22 channels. They are links to one file, to spare the disk."""
    rows, n_runs = [], SESSIONS * RUNS_A_SESSION
    for kind, has_totals in (("with totals", True), ("without totals", False)):
        with tempfile.TemporaryDirectory(prefix="mibci-progress-") as scratch:
            study = _study(Path(scratch), has_totals)
            began = time.perf_counter()
            all_tables(history := History.read(study))
            seconds = time.perf_counter() - began
        assert [each.totals.n_trials for each in history.runs] == [40] * PEOPLE * n_runs
        name = f"progress of {PEOPLE} people with {n_runs} runs each, {kind}"
        target = f"at most {MOST_SECONDS:g} s"
        rows.append(Row(name, f"{seconds:.2f} s", target, seconds <= MOST_SECONDS))
    return rows


def _study(folder: Path, has_totals: bool) -> Study:
    _record(original := folder / "sub-P01_ses-01_task-feedback_run-001_eeg.xdf", has_totals)
    for person in range(PEOPLE):
        for session in range(SESSIONS):
            place = Destination(folder, f"P{person}", str(session))
            place.folder.mkdir(parents=True)
            for _ in range(RUNS_A_SESSION):
                place.next_recording("feedback").hardlink_to(original)
    return Study(folder)


def _record(path: Path, has_totals: bool) -> None:
    run = simulate_recording(trials_per_class=20)
    metadata = {**run.metadata, **(origin_metadata(path, False) if has_totals else {})}
    times = np.arange(len(run.samples)) / run.rate
    with XdfRecorder(
        path,
        name="amplifier",
        rate=run.rate,
        labels=run.labels,
        is_eeg=run.is_eeg,
        metadata=metadata,
    ) as file:
        for start in range(0, len(times), _CHUNK):
            file.write_samples(run.samples[start : start + _CHUNK], times[start : start + _CHUNK])
            for marker in run.markers:
                if start <= marker.sample < start + _CHUNK:
                    file.write_marker(marker.text, times[marker.sample])
        if has_totals:
            pairs = Counter({("left", "left"): 20, ("right", "right"): 12, ("right", "left"): 8})
            file.write_entry(RunTotals(40, pairs, pairs, run.duration).entry(), times[-1])
