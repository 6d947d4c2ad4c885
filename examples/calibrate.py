"""A very short calibration with cues in the terminal, and then a model.

    python examples/calibrate.py

Real people need about 30 trials of each class, and the default timing.
"""

import time

import mibci

cues = mibci.Protocol(
    ("left", "right"), 5, cross_seconds=0.5, imagery_seconds=1.5, pause_seconds=(0.5, 0.5)
)
with mibci.Session.connect(wait=30) as session:
    run, shown = session.start(mibci.CalibrationPlan(cues, participant="sim")), None
    while not run.finished:
        if (cue := run.activity.state.cue) != shown:
            print((shown := cue) or "relax", flush=True)
        time.sleep(0.01)
if run.error:
    raise SystemExit(run.error)
training = mibci.train(run.paths)
mibci.save(training.model, "short.mibci")
print(f"{training.cross_validation.accuracy:.0%} right, cross-validated")
