"""What people write today: scipy band-passes, then MNE's CSP and an SVM, or pyRiemann."""

from collections.abc import Sequence
from typing import Self

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from pyriemann.utils.geodesic import geodesic_riemann
from pyriemann.utils.tangentspace import tangent_space
from scipy.signal import butter, sosfilt
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.svm import SVC

from decoders import Band, FrontEnd
from decoders.covariance import shrink
from decoders.trials import TrialSet

mne.set_log_level("ERROR")

_BANK = tuple(Band(*edges, order=4) for edges in ((4, 8), (8, 13), (13, 20), (20, 30)))
_MEMORY_SECONDS = 120  # as in our drift tracking
_SHRINKAGE = 0.01


class BandPass(TransformerMixin, BaseEstimator):
    def __init__(self, low: float, high: float, rate: float) -> None:
        self.low, self.high, self.rate = low, high, rate

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        self.sections_ = butter(4, (self.low, self.high), "bandpass", fs=self.rate, output="sos")
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return sosfilt(self.sections_, X)


def mne_pipeline(rate: float) -> Pipeline:
    bands = [
        make_pipeline(BandPass(low, low + 4, rate), mne.decoding.CSP(4)) for low in range(4, 36, 4)
    ]
    return make_pipeline(make_union(*bands), SVC())


def pyriemann_pipeline(rate: float) -> Pipeline:
    return make_pipeline(
        BandPass(8, 30, rate), Covariances("oas"), TangentSpace(), LogisticRegression()
    )


def plain_decision(pipeline: Pipeline, window: np.ndarray) -> np.ndarray:
    """One window (1, n_channels, n_times) through `mne_pipeline` with no FeatureUnion around it.

    The union's dispatch would be charged to the peer, and a real-time script does without it.
    """
    bands = [band for _, band in pipeline[0].transformer_list]
    features = [band[1].transform(band[0].transform(window)) for band in bands]
    return pipeline[1].decision_function(np.hstack(features))


class RecentredPeer:
    """What an expert would build with pyRiemann: tangent vectors in four bands, recentred on a
    running mean, and a logistic regression.

    It has our advantages: our electrodes, filters against drift and hum, artifacts cut out,
    several windows a trial, equal weight for each class, and a mean that also takes in the pauses.
    Its methods give the share of trials right; trials count from 0, in time order.
    """

    def __init__(self, trials: TrialSet, electrodes: Sequence[str]) -> None:
        channels = np.flatnonzero(np.isin(trials.labels, electrodes))
        front_end = FrontEnd(trials.rate, _BANK, min(2.0, trials.shortest_seconds))
        windows = trials.covariances(front_end, channels, hop=0.5, tracked=True)
        matrices = shrink(windows.features.astype(float), _SHRINKAGE)
        means, n_tracked, vectors = list(matrices[0]), 0, []
        for bands, is_tracked in zip(matrices, windows.tracked, strict=True):
            pairs = zip(means, bands, strict=True)
            if is_tracked:
                n_tracked = min(n_tracked + 1, _MEMORY_SECONDS)
                means = [geodesic_riemann(mean, new, 1 / n_tracked) for mean, new in pairs]
            else:
                vectors.append(
                    np.hstack([tangent_space(new[None], mean)[0] for mean, new in pairs])
                )
        self._vectors, self._windows = np.array(vectors), windows.where(~windows.tracked)
        self._n_trials = len(trials.all_trials)

    def fixed(self, n_known: int) -> float:
        """Fitted once on the first `n_known` trials, and scored on the others."""
        regression = self._fitted(self._regression(), n_known)
        return float(
            np.mean([self._is_right(regression, i) for i in range(n_known, self._n_trials)])
        )

    def refitted(self, scored: Sequence[int]) -> float:
        """Fitted anew before each of the `scored` trials, on all that came before it."""
        regression = self._regression()
        return float(np.mean([self._is_right(self._fitted(regression, i), i) for i in scored]))

    def _regression(self) -> LogisticRegression:
        # A trial's windows are near copies, and together count once.
        share = self._n_trials / len(self._vectors)
        return LogisticRegression(C=share, class_weight="balanced", max_iter=1000, warm_start=True)

    def _fitted(self, regression: LogisticRegression, n_known: int) -> LogisticRegression:
        known = (self._windows.trial < n_known) & self._windows.usable
        y = self._windows.y[known]
        if len(set(y)) != len(getattr(regression, "classes_", ())):
            vars(regression).pop(
                "coef_", None
            )  # a new class: the last fit is no start for this one
        return regression.fit(self._vectors[known], y)

    def _is_right(self, regression: LogisticRegression, trial: int) -> bool:
        own = self._windows.trial == trial
        clean = own & self._windows.usable
        shares = regression.predict_proba(self._vectors[clean if clean.any() else own]).mean(axis=0)
        return bool(regression.classes_[shares.argmax()] == self._windows.y[own][0])
