"""Writes the small stored models that every later release must open and decode alike.

python -m tests.decoders.model_fixtures NAME...

Run it for a new decoder or format version. The files of a released version never change.
"""

import json
import sys
from pathlib import Path

import numpy as np

import decoders
from calibration import TrainingOptions, train
from decoders.storage.model_file import VERSION
from tests.decoders.fitted import RATE, TWO, probabilities, recording

FOLDER = Path(__file__).parents[1] / "fixtures" / "models"
_CHANNELS = 3
_PROBE = FOLDER / "probe.npy"  # stored, so that the simulator is free to change


def decode_probe(path):
    """The probabilities, once a second, that the model at `path` gives on a stored signal."""
    online = decoders.OnlineDecoder(decoders.load(path), decision_seconds=1.0)
    return probabilities(online.push(np.load(_PROBE)))


def write_fixture(name):
    """The model of decoder `name` in today's format, with what it decides beside it."""
    path = FOLDER / f"{name}-v{VERSION}.mibci"
    most = 1 if name == "fbcsp-cnn" else None  # its weights grow with the channels
    run = recording(TWO, 6, channels=_CHANNELS)
    decoders.save(train(run, TrainingOptions(name, max_channels=most)).model, path)
    if not _PROBE.exists():
        later = recording(TWO, 1, noise_seed=1, channels=_CHANNELS)
        np.save(_PROBE, later.samples[: round(14 * RATE)].astype(np.float16))
    expected = json.dumps(decode_probe(path).round(6).tolist())
    path.with_suffix(".json").write_text(expected + "\n", encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or sys.exit(__doc__):
        write_fixture(name)
