"""Any scikit-learn classifier as a decoder, on band-passed windows from the one signal path."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from time import perf_counter
from typing import Annotated, Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from decoders.arrays import FloatArray, IntArray
from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.filter_bank import Band
from decoders.folds import balancing_weights, tuning_folds
from decoders.probability import fit_sharpness, held_out_scores, softmax
from decoders.trials import Examples, TrialSet
from decoders.user_code.parcel import Parcel
from decoders.user_code.running import running_user_code
from decoders.windows import FrontEnd

USUAL_BAND = (8.0, 30.0)
METHODS = ("predict_proba", "decision_function", "predict")  # the first that it has is used
_CLEANED_BAND = (1.0, 45.0)  # within it, drift and mains hum can be filtered out as well
_INTERVALS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)  # between decisions; a longer one would miss trials
_BUSY_SHARE = 0.5  # of an interval; the rest is for receiving, recording and a slower computer
_N_TIMINGS = 5
_N_FOLDS = 3
_N_PROBES = 32  # windows on which a fitted classifier is tried


@dataclass(frozen=True)
class EstimatorState:
    """What mibci finds out about a fitted classifier.

    sharpness scales `decision_function` to logits. Row i of confusion holds the probabilities
    when `predict` says class i. seconds is how long one window took.
    """

    method: str
    sharpness: float
    confusion: Annotated[FloatArray, "n_classes n_classes"]
    seconds: float

    def __post_init__(self) -> None:
        if self.method not in METHODS or self.seconds < 0:
            raise ValueError("its way of deciding is impossible")


def is_estimator(thing: object) -> bool:
    """Whether it is an object that can be fitted and asked."""
    has_both = hasattr(thing, "fit") and any(hasattr(thing, method) for method in METHODS)
    return has_both and not isinstance(thing, type)


def estimator_name(estimator: object) -> str:
    """Its class, or those of a pipeline's steps, as "CSP+SVC"."""
    if isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps if step not in (None, "passthrough")]
        return "+".join(map(estimator_name, steps))
    return type(estimator).__name__


def checked_band(band: Any) -> tuple[float, float]:
    try:
        low, high = map(float, () if isinstance(band, str) else band)
    except (TypeError, ValueError):
        low = high = 0.0
    if not 0 < low < high < np.inf:
        raise DecoderError(
            f"The band {band!r} cannot work. Give its lower and upper edge in hertz, above 0: "
            "--band 8 30, or band=(8, 30)."
        )
    return low, high


class EstimatorDecoder(Decoder[EstimatorState]):
    """A copy of `estimator` gets X (n_windows, n_channels, n_times), and y counted from 0.

    X is float64 in microvolts, band-passed to `band` hertz, at the full rate `sfreq`.
    """

    state_type = EstimatorState
    most_channels = 1024  # the choice is the user's
    _parcel: Parcel | None = None

    def __init__(
        self,
        estimator: Any = None,
        name: str = "estimator",
        sfreq: float = 250.0,
        window: float = 2.0,
        max_channels: int | None = None,
        band: tuple[float, float] = USUAL_BAND,
    ) -> None:
        super().__init__(sfreq, window, max_channels)
        self.estimator = estimator
        self.name = name
        self.band = band

    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        low, high = checked_band(self.band)
        if high >= self.sfreq / 2:
            raise DecoderError(
                f"A rate of {self.sfreq:g} Hz cannot carry the {low:g}-{high:g} Hz band. "
                f"Give a band that ends below {self.sfreq / 2:g} Hz."
            )
        is_cleaned = _CLEANED_BAND[0] <= low and high <= _CLEANED_BAND[1]
        return FrontEnd(
            self.sfreq,
            (Band(low, high, order=4),),
            window_seconds,
            lowest_rate=self.sfreq,
            prefilter=None if is_cleaned else Band(low, high, order=1),
        )

    def describe(self, signals: FloatArray) -> FloatArray:
        return signals[0]

    def examples(self, trials: TrialSet) -> Examples:
        windows = (self.front_end_, self.channels_, self.training_hop)
        return trials.features(*windows, self.describe, key="signals")

    def learn(self, examples: Examples) -> EstimatorState:
        with self.watched("in training"):  # only now is the shape known that a failure names
            return self._learn(examples)

    def _learn(self, examples: Examples) -> EstimatorState:
        windows, y, n_classes = examples.features, examples.y, len(self.classes_)
        self.estimator_, self._parcel = self._fitted(windows, y), None
        probes = windows[:: len(y) // _N_PROBES + 1]
        method = self._usable_method(probes)
        sharpness = 1.0
        confusion: FloatArray = np.eye(n_classes)
        if method != "predict_proba":
            folds = tuning_folds(y, examples.trial, _N_FOLDS)
            scores = held_out_scores(
                windows,
                y,
                folds,
                lambda known, y, new: self._scores(self._fitted(known, y), method, new),
            )
            scores = np.nan_to_num(scores)
            if method == "predict":
                confusion = _confusion(scores, y, examples.n_trials)
            else:
                sharpness = fit_sharpness(scores, y, examples.n_trials)
        return EstimatorState(method, sharpness, confusion, self._seconds(method, probes[:1]))

    def classify(self, features: FloatArray) -> FloatArray:
        state = self.state_
        scores = self._scores(self.estimator_, state.method, features)
        if state.method == "decision_function":
            return softmax(state.sharpness * scores)
        return scores @ state.confusion if state.method == "predict" else scores

    @property
    def decision_seconds(self) -> float:  # type: ignore[override]
        """From the time that was measured in fitting, so that every computer decides alike."""
        needed = self.state_.seconds / _BUSY_SHARE
        return next((seconds for seconds in _INTERVALS if seconds >= needed), _INTERVALS[-1])

    def cautions(self) -> list[str]:
        state, found = self.state_, []
        if state.method != "predict_proba":
            source = "decision_function" if state.method == "decision_function" else "predictions"
            found.append(
                f"{self.name} gives no probabilities, so they are estimated from its {source} "
                "on held-out trials."
            )
        if self.decision_seconds > _INTERVALS[0]:
            late = " Live, it may fall behind." if state.seconds > self.decision_seconds else ""
            found.append(
                f"{self.name} is slow: a window takes {1000 * state.seconds:.0f} ms. So it "
                f"decides only every {self.decision_seconds:g} s.{late}"
            )
        return found

    def notices(self) -> list[str]:
        if self._parcel is None or not (changed := self._parcel.other_versions()):
            return []
        return [
            f"{self.name} was fitted with {', '.join(changed)}, so it may decide differently. "
            "Train again, or install what it was fitted with."
        ]

    def parcel(self) -> Parcel:
        """The fitted classifier. It is packed once, as two pickles of it need not be alike."""
        if self._parcel is None:
            self._parcel = Parcel.of(self.estimator_, self.name)
        return self._parcel

    def adopt(self, parcel: Parcel) -> None:
        """Take the fitted classifier from a model file, which runs the code in it."""
        self.estimator = self.estimator_ = parcel.open(self.name)
        self._parcel = parcel

    def watched(self, doing: str) -> AbstractContextManager[None]:
        remedy = "Mend it and try again."
        if hasattr(self, "channels_"):
            shape = f"(n_windows, {len(self.channels_)} channels, {self.front_end_.window} samples)"
            remedy = " ".join(self.notices()) or f"{remedy} It gets X as float64, {shape}."
        return running_user_code(f"{self.name} failed {doing}", remedy)

    def _fitted(self, windows: FloatArray, y: IntArray) -> Any:
        estimator = clone(self.estimator, safe=False)
        estimator.fit(np.array(windows, dtype=float, order="C"), y.astype(np.int64))
        return estimator

    def _usable_method(self, windows: FloatArray) -> str:
        method = next(method for method in METHODS if hasattr(self.estimator_, method))
        scores = self._scores(self.estimator_, method, windows)
        if method == "decision_function" and hasattr(self.estimator_, "predict"):
            # Scores for pairs of classes, as an SVC can give, do not point at its predictions.
            named = self._scores(self.estimator_, "predict", windows)
            if np.isnan(scores).all() or np.mean(scores.argmax(1) == named.argmax(1)) < 0.8:
                method, scores = "predict", named
        if np.isnan(scores).all():
            n_classes = len(self.classes_)
            wanted = {
                "predict_proba": f"{n_classes} probabilities, none negative",
                "decision_function": f"{n_classes} finite scores",
                "predict": f"a class from 0 to {n_classes - 1}",
            }
            raise DecoderError(
                f"{self.name} gives no usable answer on its own training windows. Give a "
                f"classifier whose {method} returns, for each window, {wanted[method]}."
            )
        return method

    def _scores(self, estimator: Any, method: str, windows: FloatArray) -> FloatArray:
        """(n_windows, n_classes) in the order of our classes; NaN where the answer is unusable.

        `predict` gives a row of zeros and one 1.
        """
        classes = np.arange(len(self.classes_))
        unusable = np.full((len(windows), len(classes)), np.nan)
        answer = getattr(estimator, method)(np.array(windows, dtype=float, order="C"))
        try:
            scores = np.array(answer, dtype=float)
        except (TypeError, ValueError):
            return unusable
        if method == "predict":
            scores = (scores.reshape(-1, 1) == classes).astype(float)
        elif method == "decision_function" and scores.shape == (len(windows),):
            scores = np.column_stack([-scores, scores]) / 2
        if scores.shape != unusable.shape:
            return unusable
        if method != "predict":
            scores = scores[:, self._columns(estimator)]
        is_sound = np.isfinite(scores).all(axis=1, keepdims=True)
        if method == "decision_function":
            return np.where(is_sound, scores, np.nan)
        is_sound &= (scores >= 0).all(axis=1, keepdims=True) & scores.any(axis=1, keepdims=True)
        scores = np.where(is_sound, scores, np.nan)
        return scores / scores.sum(axis=1, keepdims=True)

    def _columns(self, estimator: Any) -> list[int]:
        """Where each of our classes is in the classifier's answers."""
        ours = list(range(len(self.classes_)))
        theirs = np.asarray(getattr(estimator, "classes_", ours)).tolist()
        if len(theirs) != len(ours) or not all(label in theirs for label in ours):
            raise DecoderError(
                f"{self.name} was given the classes {ours}, but its classes_ are {theirs}. "
                "Let it take them from y."
            )
        return [theirs.index(label) for label in ours]

    def _seconds(self, method: str, window: FloatArray) -> float:
        """The quickest of a few tries, which owes least to whatever else the computer is doing."""
        times: list[float] = []
        while len(times) < _N_TIMINGS and (len(times) < 2 or sum(times) < _INTERVALS[-1]):
            started = perf_counter()
            self._scores(self.estimator_, method, window)
            times.append(perf_counter() - started)
        return min(times)


def _confusion(predicted: FloatArray, y: IntArray, n_trials: int) -> FloatArray:
    """Each class's probability given the one predicted, from held-out (n_windows, n_classes).

    Every cell starts with one trial, so that none is certain.
    """
    truth = np.eye(predicted.shape[1])[y] * balancing_weights(y)[:, None]
    counts = predicted.T @ truth * n_trials / len(y) + 1
    return counts / counts.sum(axis=1, keepdims=True)
