"""`csp-lda`: the classic baseline, CSP in one band and linear discriminant analysis."""

from dataclasses import dataclass, replace
from typing import Annotated

from decoders.arrays import FloatArray, IntArray
from decoders.base import Decoder
from decoders.csp import class_means, extremes, log_variances, one_versus_rest
from decoders.filter_bank import Band
from decoders.linear import Linear, fit_lda
from decoders.probability import held_out_sharpness, softmax
from decoders.trials import Examples
from decoders.windows import FrontEnd

_N_PAIRS = 3
_SHRINKAGE = 0.01


@dataclass(frozen=True)
class CspLdaState:
    filters: Annotated[FloatArray, "n_sets n_bands n_filters n_channels"]
    lda: Linear
    # Whether power counts as a share of that behind all the filters, which no gain can change.
    relative: bool = False

    def logits(self, matrices: FloatArray) -> FloatArray:
        return self.lda.logits(_features(matrices, self.filters, self.relative))


def _features(matrices: FloatArray, filters: FloatArray, relative: bool) -> FloatArray:
    return log_variances(matrices, filters, relative).reshape(len(matrices), -1)


def _fit(matrices: FloatArray, y: IntArray) -> CspLdaState:
    filters = extremes(one_versus_rest(class_means(matrices, y, _SHRINKAGE)), _N_PAIRS)
    relative = filters.shape[2] > 1  # the share of a single filter says nothing
    return CspLdaState(filters, fit_lda(_features(matrices, filters, relative), y), relative)


class CspLda(Decoder[CspLdaState]):
    """Log shares of the power behind three pairs of one-versus-rest CSP filters at 8-30 Hz."""

    name = "csp-lda"
    state_type = CspLdaState

    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        return FrontEnd(self.sfreq, (Band(8, 30, order=4),), window_seconds)

    def learn(self, examples: Examples) -> CspLdaState:
        sharpness = held_out_sharpness(examples, lambda known, y, new: _fit(known, y).logits(new))
        state = _fit(examples.features, examples.y)
        return replace(state, lda=state.lda.times(sharpness))

    def classify(self, features: FloatArray) -> FloatArray:
        return softmax(self.state_.logits(features))
