"""`ccr-paper` up to its SVM, so that any other classifier can follow."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from decoders.arrays import FloatArray
from decoders.methods.ccr_paper.channels import ChannelChoice
from decoders.methods.ccr_paper.decoder import CcrPaper
from decoders.trials import TrialSet


class CcrFeatures(TransformerMixin, BaseEstimator):
    """The features of Wang, Chen and Li (2023) from unfiltered EEG sampled at `sfreq` hertz.

    A trial gives one row, the mean over its 3 s windows: for F4 the log energy of each channel in
    mu and then in beta, and for every set the CSP log variances by class pair, band and filter.
    `channels_` holds the indices of the channels used.

    Parameters
    ----------
    sfreq : float
        The sampling rate in hertz.
    features : {"F1", "F2", "F3", "F4"}
        A row of the paper's Table 4: OVO-CSP, OVO-FBCSP, OVO-CSSP or the fusion.
    n_pairs : int
        The CSP filters kept from each end.
    channels : "all" or sequence of int, optional
        Indices from 0. By default they are searched for.

    Examples
    --------
    >>> make_pipeline(CcrFeatures(sfreq=250), LogisticRegression()).fit(X, y)
    """

    def __init__(
        self, sfreq: float, features: str = "F4", n_pairs: int = 1, channels: ChannelChoice = None
    ) -> None:
        self.sfreq = sfreq
        self.features = features
        self.n_pairs = n_pairs
        self.channels = channels

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.target_tags.required = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """X: (n_trials, n_channels, n_times). y: (n_trials,)."""
        return self.fit_trials(CcrPaper(self.sfreq).labelled_trials(X, y))

    def fit_trials(self, trials: TrialSet) -> Self:
        """Fit on trials within continuous recordings."""
        decoder = CcrPaper(**self.get_params())
        examples = decoder.prepare(trials)
        self.filters_ = decoder.feature_set_.filters(examples)
        self.channels_ = decoder.channels_
        self._decoder = decoder
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """(n_trials, n_channels, n_times) to (n_trials, n_features). Trials are independent."""
        check_is_fitted(self)
        return self.transform_trials(self._decoder.unlabelled_trials(X))

    def transform_trials(self, trials: TrialSet) -> FloatArray:
        """(n_trials, n_features), of trials within continuous recordings."""
        examples = self._decoder.examples(trials)
        vectors = self._decoder.feature_set_.vectors
        return np.array(
            [
                vectors(examples.features[examples.trial == trial], self.filters_).mean(axis=0)
                for trial in np.unique(examples.trial)
            ]
        )
