"""Tracking takes a class that is held for drift, and whitens it away. This adds it back."""

import numpy as np

from decoders.arrays import FloatArray
from decoders.methods.ccr_fusion.drift import MEMORY_SECONDS
from decoders.methods.ccr_fusion.readout import Readout, activity
from decoders.methods.ccr_fusion.version1 import Classifiers

# The logits that are counted have begun to fade. This keeps a class through a held minute.
_FADED = 1.7


class HeldClass:
    """Counts how much of each class the trackers have taken in. Logits are (n_logits,).

    It counts by the logits before its own correction, which could otherwise lock a sure decoder
    onto one class. A lean that lasts for minutes is taken for that day's bias, and fades.
    is_plain: it takes neither care, as in models of format versions 1 and 2.
    """

    def __init__(self, n_logits: int, is_plain: bool) -> None:
        self._is_plain = is_plain
        self._absorbed, self._lasting = np.zeros((2, n_logits))
        self._held = np.zeros(n_logits)

    def corrected(self, logits: FloatArray, classifier: Readout | Classifiers) -> FloatArray:
        return logits + self._held @ classifier.effects

    def count(self, logits: FloatArray, classifier: Readout | Classifiers, share: float) -> None:
        """The trackers have given `share` to a window with these uncorrected logits."""
        seen = self.corrected(logits, classifier) if self._is_plain else logits
        self._absorbed += share * (activity(seen) - classifier.usual_activity - self._absorbed)
        self._lasting += (self._absorbed - self._lasting) / MEMORY_SECONDS
        self._held = self._absorbed if self._is_plain else _FADED * (self._absorbed - self._lasting)
