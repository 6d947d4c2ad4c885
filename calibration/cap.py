"""What the cap was like in the calibration."""

from calibration.trials import CuedTrials
from decoders import Model


def with_cap_profile(model: Model, trials: CuedTrials) -> Model:
    return model
