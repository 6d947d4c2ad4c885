"""Kills mibci and restarts its amplifier at random moments, and counts what is lost.

python -m benchmarks.faults [COUNT]
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyxdf

import calibration
import decoders
from acquisition import read_recording
from acquisition.lsl.receiver import StreamState
from acquisition.simulation import simulate_recording
from app.live.feedback import FeedbackPlan
from app.live.session import Session
from benchmarks.amplifier import Amplifier, private_loopback, until
from benchmarks.table import Row, markdown


def kills(amplifier: Amplifier, model: Path, count: int, rng: random.Random) -> list[Row]:
    """Kill `mibci run` and `mibci calibrate` in turn, up to 4 s after their file appears."""
    rate, lost, whole = amplifier.settings["rate"], [], 0
    for index in range(count):
        output = model.parent / f"kill-{index}"
        command = ["run", str(model)] if index % 2 else ["calibrate"]
        command += ["--stream", amplifier.name, "--output", str(output), "--no-gui"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            [sys.executable, "-m", "app", *command], stdout=quiet, stderr=quiet
        ) as process:
            try:
                (path,) = until(lambda output=output: list(output.rglob("*.xdf")))
                began = amplifier.tell("count")
                time.sleep(rng.uniform(0, 4))
            finally:
                process.kill()
            sent = amplifier.tell("count")
        stream = pyxdf.load_xdf(path)[0][0]
        numbers = np.reshape(stream["time_series"], (-1, len(amplifier.settings["labels"]) + 1))
        numbers = numbers[:, -1]
        lost.append((sent - (numbers[-1] + 1 if len(numbers) else began)) / rate)
        readable = len(numbers) < 2 or len(read_recording(path).samples) == len(numbers)
        whole += readable and bool((np.diff(numbers) == 1).all())
    return [
        Row(f"{count} kills: files that open, with no hole", str(whole), "all", whole == count),
        _seconds("signal lost at the end", lost),
    ]


def restarts(amplifier: Amplifier, model: Path, count: int, rng: random.Random) -> list[Row]:
    """Kill the amplifier's program and start it again, all within one feedback run."""
    rate, sent, noticed = amplifier.settings["rate"], [], []
    with Session.connect(amplifier.name, wait=30) as session:
        run = session.start(FeedbackPlan(decoders.load(model), output=model.parent / "restarts"))
        for _ in range(count):
            time.sleep(rng.uniform(0.3, 2.5))
            sent.append(amplifier.tell("count"))
            killed = time.monotonic()
            amplifier.kill()
            until(lambda: session.status.state is not StreamState.LIVE)
            noticed.append(time.monotonic() - killed)
            time.sleep(rng.uniform(0, 1))
            amplifier.start()
            until(lambda: session.status.state is StreamState.LIVE)
        time.sleep(1)
    recording = read_recording(run.path)
    numbers = recording.samples[:, -1]
    jumps = np.flatnonzero(np.diff(numbers) != 1) + 1
    marked = len(jumps) == count and tuple(jumps) == recording.gaps
    found = f"{len(recording.gaps)} marks, {len(jumps)} gaps"
    rows = [
        Row(f"{count} restarts: gaps marked on their sample", found, "all", marked),
        _seconds("until the loss is announced", noticed),
    ]
    if marked:
        lost = np.maximum(0, np.array(sent) - numbers[jumps - 1] - 1) + numbers[jumps]
        rows.append(_seconds("signal sent but not recorded", (lost / rate).tolist()))
    return rows


def measure(count: int = 100, seed: int = 0) -> list[Row]:
    """Both experiments. With 100 of each they take about a quarter of an hour."""
    recording, rng = simulate_recording(channel_count=8), random.Random(seed)
    with (
        private_loopback(),
        tempfile.TemporaryDirectory() as folder,
        Amplifier(recording.samples, recording.labels, recording.rate).start() as amplifier,
    ):
        model = Path(folder, "model.mibci")
        decoders.save(calibration.train([recording]).model, model)
        return kills(amplifier, model, count, rng) + restarts(amplifier, model, count, rng)


def _seconds(what: str, values: list[float]) -> Row:
    measured = f"median {np.median(values):.2f} s, worst {max(values):.2f} s"
    return Row(what, measured, "at most 1 s", max(values) <= 1)


if __name__ == "__main__":
    results = measure(*map(int, sys.argv[1:]))
    print(markdown(results))
    sys.exit(not all(row.met for row in results))
