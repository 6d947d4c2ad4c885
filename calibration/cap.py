"""What the cap was like in the calibration."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from calibration.trials import CuedTrials
from decoders import Model
from decoders.bridges import sampled_covariances
from decoders.cap_profile import CapProfile


def with_cap_profile(model: Model, trials: CuedTrials) -> Model:
    """The model with what a run needs to notice another cap."""
    trial_set = trials.trial_set
    pieces = sampled_covariances(trial_set.stretches, trial_set.rate)
    if not pieces:
        return model
    streak = max(len([*same]) for _, same in groupby(trial.label for trial in trial_set.trials))
    profile = CapProfile.of(trial_set.labels, np.concatenate(pieces))
    return replace(model, cap=replace(profile, longest_streak=streak))
