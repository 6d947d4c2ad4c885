"""`fbcsp-cnn`: Bhambare and Jain (2024)."""

from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from decoders.arrays import FloatArray, IntArray
from decoders.base import MOST_CLASSES, Decoder
from decoders.ccr import rhythm_examples, top
from decoders.csp import class_means, extremes, one_versus_rest
from decoders.filter_bank import Band
from decoders.methods.fbcsp_cnn.features import channel_information, images, sliding_covariances
from decoders.methods.fbcsp_cnn.network import Network, fit_network
from decoders.packing import ALWAYS_COUNTED
from decoders.probability import held_out_sharpness, softmax
from decoders.trials import Examples, TrialSet
from decoders.windows import FrontEnd

BANDS = tuple(Band(low, low + 4) for low in range(4, 36, 4))
_N_PAIRS = 2
_SHRINKAGE = 0.05
_N_FOLDS = 2  # each costs a network, and they settle only how sure it should be


@dataclass(frozen=True)
class CnnState:
    filters: Annotated[FloatArray, "n_sets n_bands n_filters n_channels"]
    network: Network
    sharpness: float = field(default=1.0, metadata=ALWAYS_COUNTED)

    def __post_init__(self) -> None:
        if self.filters[..., 0].size > MOST_CLASSES * len(BANDS) * 2 * _N_PAIRS:
            raise ValueError("there are too many spatial filters")

    def logits(self, sliced: FloatArray) -> FloatArray:
        return self.sharpness * self.network.logits(images(sliced, self.filters))


def _fit(sliced: FloatArray, y: IntArray) -> CnnState:
    means = class_means(sliced.mean(axis=1), y, _SHRINKAGE)
    filters = extremes(one_versus_rest(means), _N_PAIRS)
    return CnnState(filters, fit_network(images(sliced, filters), y))


class FbcspCnn(Decoder[CnnState]):
    """A small convolutional network on CSP power over time and eight bands.

    max_channels of 3 or 5 gives the paper's small sizes, by the mutual information of band power.
    """

    name = "fbcsp-cnn"
    state_type = CnnState
    most_channels = 22  # the paper's whole cap

    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        return FrontEnd(self.sfreq, BANDS, window_seconds)

    def select_channels(self, trials: TrialSet) -> IntArray:
        most = min(self.max_channels or self.most_channels, self.most_channels)
        if trials.n_channels <= most:
            return np.arange(trials.n_channels)
        examples = rhythm_examples(trials)
        return top(channel_information(examples.features, examples.y), most)

    def describe(self, signals: FloatArray) -> FloatArray:
        return sliding_covariances(signals)

    def learn(self, examples: Examples) -> CnnState:
        sharpness = held_out_sharpness(
            examples, lambda known, y, new: _fit(known, y).logits(new), _N_FOLDS
        )
        return replace(_fit(examples.features, examples.y), sharpness=sharpness)

    def classify(self, features: FloatArray) -> FloatArray:
        return softmax(self.state_.logits(features))
