import numpy as np
import pytest

from decoders import DecoderError
from decoders.covariance import (
    covariances,
    geometric_mean,
    matrix_exp,
    matrix_log,
    matrix_power,
    transform,
)
from decoders.csp import extremes
from decoders.methods.fused_features import FUSED_BANDS, fused_features, projections


def scattered(spread):
    logs = spread * np.random.default_rng(0).standard_normal((12, 4, 4))
    return matrix_exp(logs + logs.swapaxes(1, 2))


def test_the_mean_of_scattered_matrices_is_refined_until_it_is_their_centre():
    matrices = scattered(1.5)
    whitened = transform(matrices, matrix_power(geometric_mean(matrices), -0.5))
    assert np.linalg.norm(matrix_log(whitened).mean(axis=0)) < 0.05


def test_a_mean_that_does_not_converge_is_refused():
    with pytest.raises(DecoderError, match="differ too much"):
        geometric_mean(scattered(0.1), tolerance=0)


def test_mu_and_beta_are_found_wherever_they_stand():
    signals = np.random.default_rng(0).standard_normal((8, len(FUSED_BANDS), 3, 40))
    matrices, y = covariances(signals), np.arange(8) % 2

    def features(order):
        moved, bands = matrices[:, order], tuple(FUSED_BANDS[index] for index in order)
        return fused_features(moved, bands, extremes(projections(moved, bands, y, 0.05), 1), False)

    np.testing.assert_allclose(features([8, 0, 1, 2, 9, 3, 4, 5, 6, 7]), features(list(range(10))))
