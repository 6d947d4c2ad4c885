"""Bridges in `inspect`, in training and in the window's words."""

from dataclasses import replace

import numpy as np
import pytest

from acquisition import read_recording
from acquisition.simulation import simulate_recording
from app.gui import electrodes
from app.study.inspection import inspect_recording
from calibration.channels import candidate_channels, cap_qualities


@pytest.fixture(scope="module")
def clean():
    return simulate_recording(trials_per_class=5, channel_count=8)


def bridged(recording, *groups, start=0):
    samples = recording.samples.copy()
    for group in groups:
        columns = [recording.labels.index(name) for name in group]
        samples[start:, columns] = samples[start:, columns].mean(axis=1, keepdims=True)
    noise = np.random.default_rng(0).normal(0, 0.3, samples.shape)
    return replace(recording, samples=samples + noise)


def test_inspect_names_a_bridge_that_forms_late(clean):
    assert inspect_recording(clean).warnings == []
    found = inspect_recording(bridged(clean, ("C3", "Cz"), start=-3000))
    assert "C3 and Cz" in found.warnings[0] and {c.status for c in found.channels} == {"good"}


def test_training_keeps_a_lasting_bridge_and_leaves_out_a_passing_one(clean):
    kept, (notice,) = candidate_channels([bridged(clean, ("C3", "Cz"))], None)
    assert len(kept) == 8 and "C3 and Cz" in notice
    kept, (notice,) = candidate_channels([clean, bridged(clean, ("C3", "Cz"))], None)
    assert set(clean.labels) - {clean.labels[index] for index in kept} == {"C3", "Cz"}
    assert notice.startswith("Left out") and "C3 and Cz" in notice


def test_the_window_says_which_electrode_is_joined_to_which(clean):
    samples = bridged(clean, ("C3", "Cz"), ("C4", "Pz")).samples[:750]
    qualities = dict(zip(clean.labels, cap_qualities(samples, 250, [True] * 8), strict=True))
    assert [*electrodes.faults(qualities).values()] == ["Bridged: C3 and Cz; C4 and Pz."]
    assert electrodes.count_good(qualities) == ("4 of 8 electrodes are good", "warning")


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("physionet/S002R04.edf", ["Oz and Iz"]),
        ("openvibe/sub09/run-03.edf", []),  # the closest neighbours that are not bridged
        ("days/D/day4-run1_raw.fif", []),  # C3 and C4 are near only in having no signal
    ],
)
def test_real_bridges_are_told_from_close_neighbours(real_data, file, names):
    warnings = inspect_recording(read_recording(real_data / file)).warnings
    assert [w.split(": ")[1].split(".")[0] for w in warnings if "Bridged" in w] == names


def test_a_second_of_signal_is_too_little_to_call_a_bridge(clean):
    samples = bridged(clean, ("C3", "Cz")).samples[:250]
    assert not any(quality.bridge for quality in cap_qualities(samples, 250, [True] * 8))
