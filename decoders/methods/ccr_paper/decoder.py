"""`ccr-paper`: Wang, Chen and Li (2023), as published."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from decoders.arrays import FloatArray, IntArray
from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.methods.ccr_paper.channels import ChannelChoice, named_channels, search_union
from decoders.methods.ccr_paper.features import (
    HOP_SECONDS,
    FeatureSet,
    bank_front_end,
    middle_windows,
)
from decoders.svm import Svm, fit_svm, tune_svm
from decoders.trials import Examples, TrialSet
from decoders.windows import FrontEnd

_GRID = [2.0**exponent for exponent in range(-10, 11, 2)]


@dataclass(frozen=True)
class PaperState:
    filters: Annotated[FloatArray, "n_class_pairs n_csp_bands n_filters n_channels"]
    svm: Svm


class CcrPaper(Decoder[PaperState]):
    """Channels by the union of the top K in CCR, fused features, and an RBF SVM.

    features is a row of the paper's Table 4: "F1" OVO-CSP, "F2" OVO-FBCSP, "F3" OVO-CSSP or "F4"
    the fusion. n_pairs is its m, the CSP filters kept from each end. channels is None to search,
    "all", or indices from 0; the average reference is over the whole cap in each case.
    """

    name = "ccr-paper"
    state_type = PaperState
    training_hop = HOP_SECONDS
    most_channels = 1024  # the union of the top K has no limit of its own

    def __init__(
        self,
        sfreq: float = 250.0,
        window: float = 3.0,
        max_channels: int | None = None,
        features: str = "F4",
        n_pairs: int = 1,
        channels: ChannelChoice = None,
    ) -> None:
        super().__init__(sfreq, window, max_channels)
        self.features = features
        self.n_pairs = n_pairs
        self.channels = channels

    @property
    def feature_set_(self) -> FeatureSet:
        """The features, on the selected channels."""
        zero_sum = self.front_end_.common_average and len(self.channels_) == self.n_channels_
        return FeatureSet(self.front_end_.bands, self.features, self.n_pairs, zero_sum)

    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        bank = self._bank(n_channels, window_seconds)
        return FeatureSet(bank.bands, self.features, self.n_pairs).front_end(bank)

    def _bank(self, n_channels: int, window_seconds: float) -> FrontEnd:
        # A capped model must run on its own electrodes, without the rest of the cap.
        common_average = self.max_channels is None and n_channels > 2
        return bank_front_end(self.sfreq, n_channels, window_seconds, common_average)

    def bank_examples(self, trials: TrialSet) -> Examples:
        """The filter bank's covariances of every channel, from which channels are ranked."""
        bank = self._bank(trials.n_channels, self.front_end_.window_seconds)
        return trials.covariances(bank, np.arange(trials.n_channels), self.training_hop)

    def select_channels(self, trials: TrialSet) -> IntArray:
        most = self.max_channels or trials.n_channels
        if self.channels is None:
            selected = search_union(self.bank_examples(trials), most)
        else:
            selected = named_channels(self.channels, trials.n_channels)
        if len(selected) > most:
            raise DecoderError(
                f"channels names {len(selected)} channels and max_channels allows {most}. "
                "Name fewer, or leave max_channels out."
            )
        if len(selected) == 1 and self.features != "F4":
            raise DecoderError(
                f"{self.features} is CSP alone, which finds nothing in one channel. "
                "Give two or more channels, or features='F4'."
            )
        return selected

    def learn(self, examples: Examples) -> PaperState:
        feature_set, middle = self.feature_set_, middle_windows(examples)
        folds = feature_set.folds(middle)
        tuning = tune_svm(folds, middle.y, middle.n_trials, _GRID, _GRID, by_accuracy=True)
        filters = feature_set.filters(examples)
        # A trial's windows are near copies: together they get the weight that one was tuned with.
        tuning = replace(tuning, cost=tuning.cost * len(middle.y) / len(examples.y))
        vectors = feature_set.vectors(examples.features, filters)
        return PaperState(filters, fit_svm(vectors, examples.y, tuning))

    def classify(self, features: FloatArray) -> FloatArray:
        state = self.state_
        return state.svm.probabilities(self.feature_set_.vectors(features, state.filters))
