"""Subclasses of Decoder from outside mibci, and what the package tells of itself."""

import zipfile
from dataclasses import dataclass
from importlib.metadata import EntryPoint
from typing import Annotated

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.pipeline import Pipeline

import calibration
import decoders
from calibration import TrainingOptions, compare, train
from decoders import Band, Decoder, DecoderError, FloatArray, FrontEnd, UntrustedModel, registry
from decoders.storage.model_file import needs_trust
from tests.decoders.fitted import TWO, fit_model, recording


@dataclass(frozen=True)
class Means:
    power: Annotated[FloatArray, "n_classes n_channels"]


@dataclass(frozen=True)
class Wrapped:
    pipeline: Pipeline


def log_power(covariances):
    return np.log(np.einsum("wbcc->wc", covariances))


class NearestMean(Decoder):
    name, state_type = "nearest-mean", Means

    def front_end(self, n_channels, window_seconds):
        return FrontEnd(self.sfreq, (Band(8, 30),), window_seconds)

    def learn(self, examples):
        power, y = log_power(examples.features), examples.y
        return Means(np.array([power[y == k].mean(axis=0) for k in np.unique(y)]))

    def classify(self, features):
        return softmax(-((log_power(features)[:, None] - self.state_.power) ** 2).sum(2), axis=1)


def variant(**attributes):
    return type("Variant", (NearestMean,), attributes)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    return registry._registered


def test_a_registered_decoder_is_arrays_and_is_named_where_it_is_missing(registered, tmp_path):
    assert decoders.register(NearestMean) is NearestMean and "nearest-mean" in decoders.available()
    training, path = train(recording(TWO, 5), TrainingOptions("nearest-mean")), tmp_path / "m.mibci"
    decoders.save(training.model, path)
    assert {name.rsplit(".")[-1] for name in zipfile.ZipFile(path).namelist()} == {"json", "npy"}
    assert decoders.load(path).name == "nearest-mean" and training.cross_validation.accuracy >= 0.9
    registered.clear()
    with pytest.raises(DecoderError, match="'nearest-mean', which is not registered"):
        decoders.load(path)


def test_one_given_by_its_module_takes_its_code_along(tmp_path):
    path = tmp_path / "m.mibci"
    decoders.save(fit_model(f"{__name__}:NearestMean", recording(TWO, 5)), path)
    with pytest.raises(UntrustedModel, match="not registered"):
        decoders.load(path)
    assert decoders.load(path, trust=True).name == "nearest-mean"
    decoders.register(NearestMean)
    assert not needs_trust(path) and type(decoders.load(path).decoder) is NearestMean


def test_it_runs_in_a_second_process(monkeypatch):
    decoders.register(NearestMean)
    monkeypatch.setattr("calibration.training._WORTH_A_PROCESS", 0)
    here, shared = (
        train(recording(TWO, 5), TrainingOptions("nearest-mean"), second_process=flag)
        for flag in (False, True)
    )
    np.testing.assert_array_equal(here.model.peaks.wrong, shared.model.peaks.wrong)


@pytest.mark.parametrize(
    ("given", "told"),
    [
        (variant(name="csp-lda"), "one of mibci's"),
        (variant(name="lab:mine"), "needs a name"),
        (variant(state_type=Wrapped), "state.pipeline has the type Pipeline"),
        (variant(state_type=Pipeline), "no dataclass"),
        (variant(classify=Decoder.classify), "lacks classify"),
        (Pipeline, "needs no registering"),
    ],
)
def test_what_could_not_work_is_not_registered(given, told):
    with pytest.raises(DecoderError, match=told):
        decoders.register(given)


def keeps_it_aside(self, examples):
    self.aside = NearestMean.learn(self, examples)
    return self.aside


@pytest.mark.parametrize(
    "given",
    [
        variant(learn=lambda self, examples: Means(Pipeline([]))),
        variant(learn=keeps_it_aside, classify=lambda self, features: self.aside.power[:1, :2]),
    ],
)
def test_a_state_that_would_not_come_back_is_refused_before_the_folds(given):
    with pytest.raises(DecoderError, match="learns cannot be stored"):
        train(recording(TWO, 5), TrainingOptions(given))


def test_a_broken_plug_in_spares_the_others(monkeypatch):
    places = {"broken": "absent_package:Mine", "nearest-mean": f"{__name__}:NearestMean"}
    points = [EntryPoint(name, place, "mibci.decoders") for name, place in places.items()]
    monkeypatch.setattr(
        registry, "entry_points", lambda group: [p for p in points if p.group == group]
    )
    monkeypatch.setattr(registry, "_plug_ins", registry._plug_ins.__wrapped__)
    result = compare(recording(TWO, 5), decoders=decoders.available()[-2:])
    assert [row.decoder for row in result.rows] == ["nearest-mean"]
    assert "No module named 'absent_package'" in result.failures["broken"]


def test_every_public_name_has_an_example():
    names = [getattr(decoders, name) for name in decoders.__all__ if name != "FloatArray"]
    for each in (*names, calibration.learn, train, compare, TrainingOptions):
        assert "Examples\n" in each.__doc__, each
        assert "Parameters\n" in each.__doc__ or each is decoders.available, each
