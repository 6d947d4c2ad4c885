"""Small models of every decoder, fitted once, on a simulated person who is easy to read."""

import functools
from importlib.util import find_spec
from unittest import mock

import numpy as np
import pytest

import decoders
from acquisition import simulation
from calibration.options import TrainingOptions
from calibration.trials import collect_trials

TWO, THREE = ("left", "right"), ("left", "right", "feet")
RATE, CHANNELS = 128.0, 5
_NEEDS = {"fbcsp-cnn": "torch", "tfd-psr-ds": "numba"}
MISSING = {name: library for name, library in _NEEDS.items() if not find_spec(library)}
NAMES = [
    pytest.param(name, marks=pytest.mark.skipif(name in MISSING, reason="its library is absent"))
    for name in decoders.available()
]


def gifted():
    """While this lasts, simulated people imagine strongly and evenly."""
    return mock.patch.multiple(simulation, _DEPTH=2.0, _TRIAL_SPREAD=0.05, _MU=14.0, _BETA=7.0)


@functools.cache
def recording(classes=TWO, trials_per_class=10, noise_seed=0, channels=CHANNELS):
    with gifted():
        return simulation.simulate_recording(
            classes, trials_per_class, channels, RATE, noise_seed=noise_seed
        )


def later_recording(classes=TWO):
    return recording(classes, 4, noise_seed=1)


def epochs(run):
    """X and y, 0.5 to 3.5 s after each cue."""
    cues = [marker for marker in run.markers if marker.text in THREE]
    offsets = np.arange(round(0.5 * RATE), round(3.5 * RATE))
    X = np.array([run.samples[cue.sample + offsets].T for cue in cues])
    return X, np.array([cue.text for cue in cues])


def fit_model(name, run, **parameters):
    """Training without its cross-validation, which would cost four more fits."""
    trials = collect_trials([run], TrainingOptions())
    decoder = decoders.create(name, run.rate, **parameters).fit_trials(trials.trial_set)
    return decoders.Model(decoder, trials.labels, trials.candidates, trial=trials.interval)


@functools.cache
def model(name):
    return fit_model(name, recording())


def probabilities(decisions):
    return np.array([list(decision.probabilities.values()) for decision in decisions])
