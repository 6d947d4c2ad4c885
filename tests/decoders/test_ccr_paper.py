"""`ccr-paper`'s parameters, its channel search, its two banks, and `CcrFeatures`."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import decoders
from decoders import CcrFeatures, DecoderError, OnlineDecoder
from decoders.covariance import covariances
from decoders.methods.ccr_paper.channels import search_union
from decoders.trials import Examples
from tests.decoders.fitted import (
    RATE,
    THREE,
    epochs,
    fit_model,
    later_recording,
    probabilities,
    recording,
)

pytestmark = pytest.mark.usefixtures("one_svm_setting")


def few_epochs():
    """Nine trials of three classes on five channels, 1 s each."""
    X, _ = epochs(later_recording(THREE))
    return X[:9, :, : round(RATE)], np.tile(THREE, 3)


@pytest.mark.parametrize(
    "parameters",
    [
        {"features": "F1", "n_pairs": np.int64(2), "channels": "all"},
        {"features": "F2", "channels": np.array([4, 0, 1])},
        {"features": "F3", "n_pairs": 3, "channels": range(4)},
    ],
)
def test_other_settings_are_stored_and_decode_live(parameters, tmp_path):
    model = fit_model("ccr-paper", recording(trials_per_class=5), **parameters)
    decoders.save(model, tmp_path / "model.mibci")
    loaded = decoders.load(tmp_path / "model.mibci")
    for name, value in parameters.items():
        np.testing.assert_array_equal(clone(loaded.decoder).get_params()[name], value)
    signal = later_recording().samples[: round(12 * RATE)]
    before, after = (probabilities(OnlineDecoder(m).push(signal)) for m in (model, loaded))
    assert np.ptp(before[:, 0]) > 0.01
    np.testing.assert_allclose(after, before, rtol=0, atol=1e-9)


def test_each_feature_set_has_the_papers_parts():
    X, y = few_epochs()
    f1, f2, f3, f4 = (CcrFeatures(RATE, f"F{n}", 2).fit_transform(X, y) for n in range(1, 5))
    n_class_pairs, n_bands, n_filters, n_energies = 3, 8, 4, 2 * 5
    assert f1.shape == (9, n_class_pairs * n_filters)
    assert f2.shape == (9, n_class_pairs * n_bands * n_filters)
    for shares in (f1, f2):  # equation 4
        np.testing.assert_allclose(np.exp(shares).reshape(9, -1, n_filters).sum(axis=2), 1)
    np.testing.assert_array_equal(f3, f2)
    np.testing.assert_array_equal(f4[:, n_energies:], f3)


def test_sorting_the_channels_changes_no_csp_feature():
    X, y = few_epochs()
    features = CcrFeatures(RATE, "F3")
    np.testing.assert_allclose(
        features.fit_transform(X[:, [3, 0, 4, 2, 1]], y), features.fit_transform(X, y), atol=1e-4
    )


def test_named_channels_are_referenced_to_the_whole_cap():
    X, y = few_epochs()
    whole = CcrFeatures(RATE, channels="all").fit_transform(X, y)
    named = CcrFeatures(RATE, channels=[3, 1]).fit(X, y)
    assert list(named.channels_) == [1, 3]
    np.testing.assert_allclose(named.transform(X)[:, :4], whole[:, [1, 3, 6, 8]], atol=1e-5)


def test_no_feature_comes_from_the_direction_that_the_average_removes():
    features = CcrFeatures(RATE, "F2", n_pairs=3).fit_transform(*few_epochs())
    assert features.shape[1] == 3 * 8 * 4 and features.min() > -7


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"features": "f4"}, "Give 'F1'"),
        *(({"n_pairs": bad}, "whole number from 1") for bad in (0, 1.5, True, "2")),
        *(
            ({"channels": bad}, "indices from 0 to 4")
            for bad in ("C3", ["C3"], [], 3, [1, 1], [5], [-1], [0.0], [True, False], [[0], [1]])
        ),
        ({"channels": "all", "max_channels": 3}, "max_channels allows 3"),
        ({"features": "F2", "channels": [1]}, "two or more channels"),
    ],
)
def test_a_bad_value_is_refused_with_its_remedy(parameters, message):
    with pytest.raises(DecoderError, match=message):
        decoders.create("ccr-paper", RATE, **parameters).fit(*few_epochs())


def test_features_feed_any_classifier_one_row_a_trial():
    (X, y), (later, truth) = epochs(recording(trials_per_class=5)), epochs(later_recording())
    features = CcrFeatures(RATE, n_pairs=2, channels=[0, 1, 2, 3])
    with pytest.raises(NotFittedError):
        features.transform(X)
    pipeline = clone(make_pipeline(features, LogisticRegression())).fit(X, y)
    assert pipeline[0].get_params() == features.get_params()
    assert pipeline.score(later, truth) >= 7 / 8
    longer = np.concatenate([later, later[..., :20]], axis=2)  # several windows a trial
    rows = pipeline[0].transform(longer)
    assert rows.shape == (8, 2 * 4 + 8 * 4)
    np.testing.assert_allclose(pipeline[0].transform(longer[3:4]), rows[3:4])
    with pytest.raises(DecoderError, match="Give 5 channels"):
        pipeline.predict(later[:, :4])


@pytest.mark.parametrize(("n_channels", "width", "n_bands"), [(32, 7, 8), (33, 4, 13)])
def test_a_dense_cap_gets_the_narrow_bank(n_channels, width, n_bands):
    X, y = np.random.default_rng(0).standard_normal((16, n_channels, 128)), np.arange(16) % 2
    X[y == 1, 2] += 3 * np.sin(2 * np.pi * 20 * np.arange(128) / RATE)
    decoder = decoders.create("ccr-paper", RATE, channels=[0, 1, 2]).fit(X[:10], y[:10])
    *bank, _mu, _beta = decoder.front_end_.bands
    assert [band.high - band.low for band in bank] == [width] * n_bands
    assert (bank[0].low, bank[-1].high) == (4, 32)
    assert decoder.state_.filters.shape == (1, n_bands, 2, 3)
    assert decoder.score(X[10:], y[10:]) == 1


def ranked_examples(informative):
    """Twelve channels that CCR ranks in order, as each is louder than the one before.

    Only `informative` tells the classes apart.
    """
    y = np.arange(40) % 2
    gains = np.tile(1.5 ** np.arange(12), (40, 1))
    gains[:, informative] *= np.where(y, 1.15, 0.85)
    noise = np.random.default_rng(0).standard_normal((40, 10, 12, 500))
    usable = np.ones(40, dtype=bool)
    matrices = covariances(noise * gains[:, None, :, None])
    return Examples(matrices, y, np.arange(40), np.zeros_like(y), usable, ~usable)


@pytest.mark.parametrize(("informative", "count"), [(2, 7), (9, 10)])
def test_k_is_the_smallest_that_classifies_best(informative, count):
    assert list(search_union(ranked_examples(informative), most=12)) == list(range(count))


def test_the_union_takes_the_top_k_of_every_band():
    examples = ranked_examples(2)
    examples = replace(examples, features=examples.features[:, [0, 0, 1, 2]])
    examples.features[:, 0, 11] *= 1e-3  # in the first of two bands, the last is now the quietest
    examples.features[:, 0, :, 11] *= 1e-3
    assert list(search_union(examples, most=8)) == [*range(7), 11]


def test_a_cap_below_every_union_takes_the_best_by_mean_ccr():
    assert list(search_union(ranked_examples(9), most=4)) == [0, 1, 2, 3]
