"""Which trials a model has learnt from."""

from calibration.trials import CuedTrials
from decoders import Model


def having_seen(model: Model, trials: CuedTrials) -> Model:
    return model
