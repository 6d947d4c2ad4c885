"""A scikit-learn classifier as a decoder."""

import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import decoders
from calibration import CalibrationError, TrainingOptions, compare, evaluate, learn, train
from decoders import DecoderError, OnlineDecoder
from decoders.storage.model_file import fingerprint
from decoders.user_code.running import running_user_code
from tests.decoders.fitted import RATE, THREE, fit_model, later_recording, probabilities, recording


def log_power(X):
    return np.log(X.var(axis=2))


def on_power(classifier):
    return make_pipeline(FunctionTransformer(log_power), classifier)


class Power(ClassifierMixin, BaseEstimator):
    """It has `predict` alone. Its columns come in the reverse order."""

    def fit(self, X, y):
        self.X_, self.lda_ = X, LinearDiscriminantAnalysis().fit(log_power(X), y)
        self.classes_ = self.lda_.classes_[::-1]
        return self

    def predict(self, X):
        return self.lda_.predict(log_power(X))


class Likely(Power):
    def predict_proba(self, X):
        return self.lda_.predict_proba(log_power(X))[:, ::-1]


def short_run():
    return recording(trials_per_class=5)


def signal():
    return later_recording().samples[: round(4 * RATE)]


def test_a_pipeline_trains_and_decides_alike_in_any_chunks_and_from_its_file(tmp_path):
    mine = on_power(LinearDiscriminantAnalysis())
    training = train(short_run(), TrainingOptions(mine))
    model = training.model
    assert training.cross_validation.accuracy >= 0.9 and not hasattr(mine[-1], "coef_")
    assert model.name == "FunctionTransformer+LinearDiscriminantAnalysis"
    whole, before = OnlineDecoder(model).push(signal()), fingerprint(model)
    decoders.save(model, tmp_path / "mine.mibci")
    loaded = decoders.load(tmp_path / "mine.mibci", trust=True)
    online = OnlineDecoder(loaded)
    pieces = [d for chunk in np.array_split(signal(), 37) for d in online.push(chunk)]
    np.testing.assert_allclose(probabilities(pieces), probabilities(whole), rtol=0, atol=1e-9)
    assert fingerprint(loaded) == before and online.take_notices() == []


def test_what_the_classifier_has_learnt_is_in_the_fingerprint():
    first, second = (fit_model(Likely(), run) for run in (short_run(), recording()))
    second.decoder.state_ = first.decoder.state_
    assert fingerprint(first) != fingerprint(second)


@pytest.mark.parametrize(("band", "passed"), [(None, 20), ((4, 8), 6), ((55, 90), 70)])
def test_it_gets_band_passed_microvolts_at_the_true_rate(band, passed):
    time = np.arange(1500) / 500
    waves = sum(10 * np.sin(2 * np.pi * hertz * time) for hertz in (6, 20, 70)) + 300
    X = waves + np.random.default_rng(0).standard_normal((6, 2, 1500))
    seen = decoders.create(Likely(), 500, band=band).fit(X, [0, 1] * 3).estimator_.X_
    assert seen.dtype == np.float64 and seen.shape == (18, 2, 992)
    hertz, power = welch(seen[-1, 0], 500, nperseg=500)
    assert hertz[power.argmax()] == passed
    assert seen[-1, 0].std() == pytest.approx(10 / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize(
    ("classifier", "source"),
    [
        (Likely(), None),
        (on_power(RidgeClassifier()), "decision_function"),
        (on_power(SVC(decision_function_shape="ovo")), "predictions"),
        (Power(), "predictions"),
    ],
)
def test_every_kind_of_answer_becomes_probabilities_of_the_right_class(classifier, source):
    model = fit_model(classifier, recording(THREE, 8))
    X = later_recording(THREE)
    trials = evaluate(model, [replace(X, samples=X.samples[: round(30 * RATE)])]).trials
    assert len(trials) >= 3 and all(trial.predicted == trial.cue for trial in trials)
    assert np.mean([trial.probabilities[trial.cue] for trial in trials]) > 0.6
    assert [source in text for text in model.decoder.cautions()] == [True] * bool(source)


def test_scores_that_tell_nothing_give_doubtful_probabilities_and_a_warning():
    class Loud(BaseEstimator):
        def fit(self, X, y):
            return self

        def decision_function(self, X):
            return np.full(len(X), 100.0)

    training = train(short_run(), TrainingOptions(Loud()))
    assert probabilities(OnlineDecoder(training.model).push(signal())).max() < 0.7
    assert "no probabilities" in " ".join(training.warnings)


def test_a_slow_classifier_decides_less_often_on_every_computer(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        ticks = iter(np.arange(0, 100, 0.1))
        patch.setattr("decoders.estimator.perf_counter", lambda: next(ticks))
        model = fit_model(Likely(), short_run())
    assert "every 0.25 s" in model.decoder.cautions()[0]
    decoders.save(model, tmp_path / "slow.mibci")
    online = OnlineDecoder(decoders.load(tmp_path / "slow.mibci", trust=True))
    assert online.decision_rate == 4 and "slow" in online.take_notices()[0]


@pytest.mark.parametrize("answer", [[[np.nan, 1]], [[-1, 2]], [[0, 0]], [[1, 0, 0]], "left", None])
def test_an_unusable_answer_withholds_the_label(answer, monkeypatch):
    model = fit_model(Likely(), short_run())
    monkeypatch.setattr(Likely, "predict_proba", lambda self, X: answer)
    made = OnlineDecoder(model).push(signal())
    assert made and not any(decision.label for decision in made)
    with pytest.raises(DecoderError, match="no usable answer"):
        fit_model(Likely(), short_run())


def test_a_failure_names_its_place_but_a_flat_electrode_is_no_failure(monkeypatch):
    model = fit_model(Likely(), short_run())
    monkeypatch.setattr(Likely, "predict_proba", lambda self, X: {}["x"])
    told = r"Likely failed in {} with KeyError: 'x' \(.*test_estimator.py, line \d+\)"
    with pytest.raises(DecoderError, match=told.format("deciding")) as caught:
        OnlineDecoder(model).push(signal())
    assert isinstance(caught.value.__cause__, KeyError)
    with pytest.raises(DecoderError, match=told.format("training")):
        train(short_run(), TrainingOptions(Likely()))
    made = OnlineDecoder(model).push(signal() * [1, 1, 0, 1, 1])
    assert made and not any(decision.label for decision in made)


def test_its_prints_go_to_standard_error_and_other_threads_keep_theirs(capsys):
    def chatty(X):
        print("epoch")
        return log_power(X)

    output = sys.stdout
    mine = make_pipeline(FunctionTransformer(chatty), LinearDiscriminantAnalysis())
    OnlineDecoder(fit_model(mine, short_run())).push(signal())
    with running_user_code("It failed"):
        (thread := threading.Thread(target=print, args=["result"])).start()
        thread.join()
    printed = capsys.readouterr()
    assert printed.out == "result\n" and "epoch" in printed.err and sys.stdout is output


def test_what_cannot_work_is_refused_with_a_remedy():
    with pytest.raises(DecoderError, match="takes no band"):
        train(short_run(), TrainingOptions("csp-lda", band=(8, 13)))
    with pytest.raises(CalibrationError, match="take no band"):
        compare(short_run(), TrainingOptions(band=(8, 13)), "csp-lda")
    with pytest.raises(DecoderError, match="ends below 64 Hz"):
        train(short_run(), TrainingOptions(Likely(), band=(8, 70)))
    with pytest.raises(DecoderError, match=r"5 channels, 256 samples"):
        train(short_run(), TrainingOptions(SVC()))
    with pytest.raises(DecoderError, match="cannot learn while it is used"):
        learn(short_run(), options=TrainingOptions(Likely()))


def test_one_that_cannot_be_stored_is_refused_before_the_folds():
    class Locked(Likely):
        def fit(self, X, y):
            self.lock_ = threading.Lock()
            return super().fit(X, y)

    steps = []
    with pytest.raises(DecoderError, match="Locked cannot be stored"):
        train(short_run(), TrainingOptions(Locked()), lambda _, text: steps.append(text))
    assert steps[-1] == "Fitting the decoder"


def test_storing_a_class_by_value_leaves_the_class_itself_alone():
    fits = []

    class Counting(Likely):
        def fit(self, X, y):
            fits.append(len(y))
            return super().fit(X, y)

    train(short_run(), TrainingOptions(Counting()))
    assert len(fits) == 5


def test_classifiers_are_compared_beside_ours_and_one_that_fails_is_left_out():
    given = ["csp-lda", Power(), Power(), SVC(), "absent_module:pipeline"]
    result = compare(short_run(), TrainingOptions(band=(8, 13)), given)
    assert {row.decoder for row in result.rows} == {"csp-lda", "Power", "Power (2)"}
    assert list(result.failures) == ["SVC", "absent_module:pipeline"]
    assert "Power (2) gives no probabilities" in " ".join(result.warnings)
