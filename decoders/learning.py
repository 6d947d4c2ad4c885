"""What a decoder adds to `Decoder` in order to learn a trial at a time, while it is used."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from decoders.arrays import IntArray
from decoders.base import Decoder, Decoding, State


class LearningDecoder(Decoder[State]):
    """Learning never changes a decoder: it makes a new one, so it can go on in another thread."""

    @abstractmethod
    def blank_state(self) -> State:
        """The state before any trial."""

    @abstractmethod
    def taught(self, traces: Sequence[Any], y: IntArray) -> Self:
        """The decoder after one more trial. traces: the `Answer.trace` of its windows.

        y: (n_windows,), the class of each, or PAUSE for one that leads up to the trial.
        """

    @abstractmethod
    def start_decoding(self) -> "LearningDecoding": ...

    def begin(
        self, classes: Sequence[str], n_channels: int, channels: IntArray, trial_seconds: float
    ) -> Self:
        """In place of fitting: know nothing yet, and use `channels` of `n_channels` candidates."""
        self.check_settings(len(classes), trial_seconds)
        self.__dict__.pop("state_", None)
        self.classes_, self.n_channels_, self.channels_ = np.array(classes), n_channels, channels
        self.front_end_ = self.front_end(n_channels, min(self.window, trial_seconds))
        self.amplitude_ = 0.0  # unknown until there is signal
        self.state_ = self.blank_state()
        return self

    def as_begun_in(self, version: int) -> Self:
        """This blank decoder as a release with that model format began it, to replay its runs."""
        return self

    def with_state(self, state: State) -> Self:
        other = copy.copy(self)
        other.state_ = state
        return other


class LearningDecoding(Decoding, ABC):
    """A stream's decoding, whose decoder can be exchanged between two windows."""

    decoder: LearningDecoder[Any]

    @abstractmethod
    def adopt(self, decoder: Any) -> None:
        """Go on with a later or earlier form of the decoder, and keep what has been tracked."""

    @abstractmethod
    def snapshot(self) -> LearningDecoder[Any]:
        """The decoder with what has been tracked, for the next run to start from."""
