"""Clean a recording in MNE, and train on the result.

python examples/from_mne.py first.xdf
"""

import sys

import mibci

raw = mibci.read_recording(sys.argv[1]).to_mne()  # or mne.io.read_raw
raw.info["bads"] = [raw.ch_names[0]]  # training leaves these out
training = mibci.train(raw, mibci.TrainingOptions(classes=["left", "right"]))
score = training.cross_validation
print(f"{score.accuracy:.0%} right, where guessing can reach {score.chance_limit:.0%}")
print("Electrodes:", ", ".join(training.model.channels))
