"""What every decoder shares: the scikit-learn interface around one signal path."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.ccr import mean_contribution, rhythm_examples, top
from decoders.covariance import covariances
from decoders.errors import DecoderError
from decoders.trials import Examples, StreamWindows, TrialSet
from decoders.user_code.running import running_user_code
from decoders.windows import FrontEnd, WindowStream

State = TypeVar("State")

FEWEST_TRIALS = 3  # per class: tuning holds one out and fits a spread on the others
MOST_CLASSES = 16
SHORTEST_WINDOW_SECONDS = 0.5


class Answer(NamedTuple):
    probabilities: FloatArray  # (n_classes,)
    accepted: bool = True  # False withholds the label as uncertain
    intent: float = 1.0  # the probability that any movement is being imagined
    trace: Any = None  # what a decoder that learns as it is used keeps of the window


class Decoding:
    """A decoder's view of one continuous stream. This plain one remembers nothing."""

    def __init__(self, decoder: "Decoder[Any]") -> None:
        self.decoder = decoder
        self.channels = decoder.channels_

    def decide(self, signals: FloatArray, track: bool) -> Answer:
        """Classify one window (n_bands, n_channels, n_times).

        `track` is true once a second while the signal is clean.
        """
        probabilities, accepted = self.decoder.judge(self.decoder.describe(signals)[None])
        return Answer(probabilities[0], bool(accepted[0]))

    def decide_in_bulk(self, features: FloatArray, track: BoolArray) -> list[Answer]:
        """`decide` for described windows in turn, (n_windows, ...); see `decides_in_bulk`."""
        probabilities, accepted = self.decoder.judge(features)
        return list(map(Answer, probabilities, accepted.tolist()))

    def restart(self) -> None:
        """The stream goes on after a break."""

    def drop(self, positions: IntArray) -> bool:
        """Go on without these of `channels`, if the decoder can."""
        return False


class Decoder(ClassifierMixin, BaseEstimator, ABC, Generic[State]):
    """A classifier of unfiltered EEG. A subclass gives `front_end`, `learn` and `classify`.

    It also sets `name`, and `state_type`: the one frozen dataclass that holds all that `learn`
    finds, and that the model file stores. `classify` finds it in ``self.state_``.

    Parameters
    ----------
    sfreq : float
        The sampling rate in hertz.
    window : float
        The seconds of signal behind a decision. It is shortened to fit the trials.
    max_channels : int, optional
        The most channels to select.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Means:
    ...     power: Annotated[FloatArray, "n_classes n_channels"]
    >>> def log_power(covariances):  # (n_windows, n_bands, n_channels, n_channels)
    ...     return np.log(np.einsum("wbcc->wc", covariances))
    >>> @register
    ... class NearestMean(Decoder):
    ...     name, state_type = "nearest-mean", Means
    ...     def front_end(self, n_channels, window_seconds):
    ...         return FrontEnd(self.sfreq, (Band(8, 30),), window_seconds)
    ...     def learn(self, examples):
    ...         power, y = log_power(examples.features), examples.y
    ...         return Means(np.array([power[y == k].mean(axis=0) for k in np.unique(y)]))
    ...     def classify(self, features):
    ...         gaps = log_power(features)[:, None] - self.state_.power
    ...         return scipy.special.softmax(-(gaps**2).sum(axis=2), axis=1)
    """

    name: str
    state_type: ClassVar[type]
    training_hop: ClassVar[float] = 0.5  # seconds between a trial's training windows
    decision_seconds: ClassVar[float] = 1 / 16  # between live decisions; longer for slow decoders
    most_channels: ClassVar[int] = 64
    follows_drift: ClassVar[bool] = False  # if so, `learn` also gets the windows between the trials
    # If so, cross-validation gives `decide_in_bulk` the windows that training has described.
    decides_in_bulk: ClassVar[bool] = False
    travels_with_code = False  # whether its model file holds its class, though that is registered

    def __init__(
        self, sfreq: float = 250.0, window: float = 2.0, max_channels: int | None = None
    ) -> None:
        self.sfreq = sfreq
        self.window = window
        self.max_channels = max_channels

    @abstractmethod
    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        """The filters and windows for a cap of `n_channels` candidates."""

    def select_channels(self, trials: TrialSet) -> IntArray:
        """Sorted indices of the channels to use: all, or the best by CCR where that is too many."""
        most = min(self.max_channels or self.most_channels, self.most_channels)
        if trials.n_channels <= most:
            return np.arange(trials.n_channels)
        examples = rhythm_examples(trials)
        return top(mean_contribution(examples.features, examples.y), most)

    @property
    def describes_covariances(self) -> bool:
        """Whether `describe` gives plain covariances, which any choice of channels can slice."""
        return type(self).describe is Decoder.describe

    def describe(self, signals: FloatArray) -> FloatArray:
        """One window (n_bands, n_channels, n_times) as features; by default its covariances.

        Folds share the result, so it must depend on nothing that was learnt from labels.
        """
        return covariances(signals)

    @abstractmethod
    def learn(self, examples: Examples) -> State:
        """Fit on described windows; `examples.y` indexes `classes_`."""

    @abstractmethod
    def classify(self, features: FloatArray) -> FloatArray:
        """Described windows (n_windows, ...) to probabilities (n_windows, n_classes)."""

    def judge(self, features: FloatArray) -> tuple[FloatArray, BoolArray]:
        """`classify`, and for each window whether the decoder stands by its answer."""
        return self.classify(features), np.ones(len(features), dtype=bool)

    def read_state(self, version: int, read: Callable[[type], Any]) -> State:
        """The state in a model file of that format version. `read` unpacks it as a given type."""
        return read(self.state_type)

    def fingerprinted_state(self) -> Any:
        """What a model's fingerprint is taken of.

        Where `read_state` converts an older form of state, this must convert it back for as long
        as it has learnt nothing new, or recordings would no longer know their model.
        """
        return self.state_

    @property
    def is_ready(self) -> bool:
        """False only while a decoder that began with nothing has too few trials to decide."""
        return True

    def start_decoding(self) -> Decoding:
        return Decoding(self)

    def cautions(self) -> list[str]:
        """What the user should know of this fit, for a training's warnings."""
        return []

    def notices(self) -> list[str]:
        """What the operator should know whenever it starts to decode."""
        return []

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("decoders.methods.")

    def watched(self, doing: str) -> AbstractContextManager[None]:
        """Surrounds calls into a user's decoder. doing: such as "in training"."""
        if self.is_built_in:
            return nullcontext()
        return running_user_code(f"{getattr(self, 'name', type(self).__name__)} failed {doing}")

    def __sklearn_clone__(self) -> Self:
        with self.watched("on being copied"):
            other = super().__sklearn_clone__()
        other.travels_with_code = self.travels_with_code
        return other

    def examples(self, trials: TrialSet) -> Examples:
        """The described windows of `trials`, on the selected channels."""
        windows = (self.front_end_, self.channels_, self.training_hop)
        if self.describes_covariances:
            return trials.covariances(*windows, tracked=self.follows_drift)
        return trials.features(*windows, self.describe, repr(self), self.follows_drift)

    def streams(self, trials: TrialSet) -> dict[int, StreamWindows]:
        """By stretch, what `decide_in_bulk` needs. It comes from the same pass as `examples`."""
        windows = (self.front_end_, self.channels_, self.training_hop)
        return trials.streams(*windows, self.describe, repr(self))

    @property
    def inputs_(self) -> IntArray:
        """The channels that a stream must have: a common average needs the whole cap."""
        return np.arange(self.n_channels_) if self.front_end_.common_average else self.channels_

    def fit_trials(self, trials: TrialSet) -> Self:
        """Fit on trials within continuous recordings."""
        with self.watched("in training"):
            self.state_: State = self.learn(self.prepare(trials))
        return self

    def prepare(self, trials: TrialSet) -> Examples:
        """The first half of fitting: settle front end and channels, and cut what `learn` gets."""
        self.check_settings(len(trials.classes), trials.shortest_seconds)
        self.__dict__.pop("state_", None)
        self.classes_ = trials.classes
        self._check_counts(np.array([trial.label for trial in trials.trials]), "")
        self.n_channels_ = trials.n_channels
        self.front_end_ = self.front_end(
            trials.n_channels, min(self.window, trials.shortest_seconds)
        )
        self.channels_ = self.select_channels(trials)
        examples = self.examples(trials)
        labelled = examples.labelled()
        _, first_windows = np.unique(labelled.trial, return_index=True)
        self._check_counts(labelled.y[first_windows], " free of artifacts")
        self.n_left_out_ = len(trials.trials) - len(first_windows)
        self.amplitude_ = self._typical_amplitude(trials)
        return examples if self.follows_drift else labelled

    def _typical_amplitude(self, trials: TrialSet) -> float:
        """The amplitude of a few trials' windows, by which another unit is recognised."""
        amplitudes = []
        for trial in trials.trials[:: max(1, len(trials.trials) // 7)]:
            samples = trials.stretches[trial.stretch][: trial.stop][-self.front_end_.window :]
            stream = WindowStream(self.front_end_, len(self.inputs_), guarded=False)
            amplitudes += [window.amplitude for window in stream.push(samples[:, self.inputs_])]
        return float(np.median(amplitudes))

    def check_settings(self, n_classes: int, trial_seconds: float) -> None:
        if not 2 <= n_classes <= MOST_CLASSES:
            raise DecoderError(f"The trials hold {n_classes} class(es). Give 2 to {MOST_CLASSES}.")
        if self.max_channels is not None and self.max_channels < 1:
            raise DecoderError(
                f"A cap of {self.max_channels} channels leaves none. Allow 1 or more."
            )
        if not min(self.window, trial_seconds) >= SHORTEST_WINDOW_SECONDS:
            raise DecoderError(
                f"Trials and windows must last {SHORTEST_WINDOW_SECONDS} s or more. Lengthen them."
            )

    def _check_counts(self, y: IntArray, kind: str) -> None:
        counts = np.bincount(y, minlength=len(self.classes_))
        if counts.min() < FEWEST_TRIALS:
            raise DecoderError(
                f"Class '{self.classes_[counts.argmin()]}' has only {counts.min()} trial(s){kind}; "
                f"fitting needs {FEWEST_TRIALS}. Check the signal and record more."
            )

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """X: (n_trials, n_channels, n_times), unfiltered. y: (n_trials,)."""
        return self.fit_trials(self.labelled_trials(X, y))

    def labelled_trials(self, X: ArrayLike, y: ArrayLike) -> TrialSet:
        """The arguments of `fit`, checked."""
        epochs, y = _as_epochs(X), np.asarray(y)
        if y.shape != (len(epochs),):
            raise DecoderError(
                f"X has {len(epochs)} trials but y has shape {y.shape}. Give one each."
            )
        return TrialSet.from_epochs(epochs, y, self.sfreq)

    def unlabelled_trials(self, X: ArrayLike) -> TrialSet:
        """The argument of `predict`, checked against what was fitted."""
        epochs = _as_epochs(X)
        if epochs.shape[1] != self.n_channels_ or epochs.shape[2] < self.front_end_.window:
            raise DecoderError(
                f"X has shape {epochs.shape}. Give {self.n_channels_} channels, as in fitting, "
                f"and at least {self.front_end_.window} samples a trial."
            )
        return TrialSet.from_epochs(epochs, np.zeros(len(epochs)), self.sfreq)

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """(n_trials, n_classes): the mean over each trial's windows. Trials are independent."""
        check_is_fitted(self, "state_")
        examples = self.examples(self.unlabelled_trials(X))
        # In batches, as a kernel machine needs a value for every window and support vector.
        batches = np.array_split(examples.features, len(examples.y) // 256 + 1)
        with self.watched("in deciding"):
            probabilities = np.vstack([self.classify(batch.astype(float)) for batch in batches])
        return probabilities.reshape(examples.n_trials, -1, len(self.classes_)).mean(axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


def _as_epochs(X: ArrayLike) -> FloatArray:
    epochs = np.asarray(X, dtype=float)
    if epochs.ndim != 3 or not epochs.size:
        raise DecoderError(f"X has shape {epochs.shape}. Give (n_trials, n_channels, n_times).")
    return epochs
