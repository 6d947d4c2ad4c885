"""Checks once a second that a stream's cap is still the calibration's."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from decoders.arrays import BoolArray, FloatArray
from decoders.bridges import (
    APART,
    BRIDGED,
    band_covariance,
    distances,
    groups_of,
    name_groups,
    usual_distance,
)
from decoders.cap_profile import CapProfile, changes_since, typical
from decoders.model import Model

_ONSET_SECONDS = 3  # of a bridge before it counts: time for a command or two, and no more
_RELEASE_SECONDS = 5  # longer than a window, so none that is decided holds bridged signal
_NEARER = 5.0  # a pair this many times nearer than it was has been bridged,
_FARTHEST_BRIDGE = 0.15  # if it is also nearer than this
_RELEASE_MARGIN = 1.5
_OPENING_SECONDS = 15  # these stand in for the calibration where it says nothing of a pair
_LEVEL_SECONDS = 20  # behind a comparison of gains and correlations,
_LEVEL_HOP_SECONDS = 10  # which is made this often, and believed the second time in a row
_EEG_LIKE = 25.0  # a channel of unknown kind is judged within this factor of the cap's power


class CapWatch:
    """Counts seconds in samples, so chunks make no difference. `tell` gets each notice.

    `objection` says why no label should be given now, or is None. For a model that has learnt
    nothing yet, `opening_profile` becomes the cap of the first seconds.
    """

    def __init__(self, model: Model, labels: Sequence[str], tell: Callable[[str], None]) -> None:
        self.objection: str | None = None
        self.opening_profile: CapProfile | None = None
        self._rate, self._tell = model.rate, tell
        self._labels = model.names_in(labels)
        front_end, count = model.decoder.front_end_, len(labels)
        self._second = np.empty((front_end.steps(1.0) * front_end.step, count))
        self._filled = self._n_seconds = 0
        self._is_used = np.isin(np.arange(count), model.columns(labels))
        self._is_eeg = np.isin(self._labels, [model.labels[index] for index in model.candidates])
        self._is_eeg |= self._is_used
        profile = model.cap or CapProfile()
        known = [index for index, label in enumerate(profile.labels) if label in self._labels]
        self._profile = profile.pick(np.array(known, dtype=int))
        columns = np.array([self._labels.index(name) for name in self._profile.labels], dtype=int)
        self._profiled = np.ix_(columns, columns)
        self._calibrated = np.full((count, count), np.nan)
        self._calibrated[self._profiled] = self._profile.distances
        self._calibrated[self._calibrated < 0] = np.nan
        self._before = self._calibrated
        self._whole_usual = _usual_among(profile.distances, profile.amplitudes > 0)
        self._is_blank = model.cap is None and not model.decoder.is_ready
        self._opening: list[FloatArray] = []
        self._recent: deque[FloatArray] = deque(maxlen=_LEVEL_SECONDS)
        self._joined, self._standing, self._parted = (_Lasting(count) for _ in range(3))
        self._suspected: set[str] = set()
        self._told: set[str] = set()

    def restart(self) -> None:
        """Samples were lost: begin a new second. What was found stays."""
        self._filled = 0

    def pieces(self, samples: FloatArray, gain: Callable[[], float]) -> Iterator[FloatArray]:
        """Yield samples (n_times, n_channels) in pieces that are each within one second.

        A second is judged after its last piece has been used. `gain()` makes it microvolts.
        """
        while len(samples):
            room = len(self._second) - self._filled
            piece, samples = samples[:room], samples[room:]
            self._second[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            yield piece
            if self._filled == len(self._second):
                self._filled = 0
                self._judge(band_covariance(self._second, self._rate) * gain() ** 2)

    def _judge(self, covariance: FloatArray) -> None:
        self._n_seconds += 1
        self._recent.append(covariance)
        power = covariance.diagonal()
        usual = np.median(power[self._is_eeg])
        judged = self._is_eeg | ((power < _EEG_LIKE * usual) & (usual < _EEG_LIKE * power))
        self._mind_bridges(distances(covariance * np.outer(judged, judged)))
        if self._n_seconds == _OPENING_SECONDS and self._is_blank:
            eeg = np.flatnonzero(self._is_eeg)
            self.opening_profile = CapProfile.of(self._labels, np.array(self._recent)).pick(eeg)
        if self._n_seconds >= _LEVEL_SECONDS and not self._n_seconds % _LEVEL_HOP_SECONDS:
            self._mind_levels()

    def _mind_bridges(self, apart: FloatArray) -> None:
        if len(self._opening) < _OPENING_SECONDS:
            self._opening.append(np.where(self._joined.holds, np.nan, apart))
            opening = typical(np.array(self._opening))
            self._before = np.where(np.isnan(self._calibrated), opening, self._calibrated)
        # With electrodes absent or dead, neighbours are farther apart and every pair seems nearer.
        thinned = _usual_among(self._calibrated, np.isfinite(apart + self._calibrated).any(axis=0))
        if thinned > self._whole_usual > 0:
            apart = apart * thinned / self._whole_usual
        # Rounding leaves exact copies a distance that is not quite 0, and that wanders.
        limit = np.fmin(self._before / _NEARER - 1e-6, _FARTHEST_BRIDGE)
        limit[np.isnan(self._before)] = BRIDGED
        was_bridged = self._before < BRIDGED
        began, ended = self._joined.update(apart < limit, apart < _RELEASE_MARGIN * limit)
        if ended.any():
            self._tell(f"{self._names(ended)} no longer carry the same signal.")
        if began.any():
            self._announce(began)
        stands = was_bridged & (apart < BRIDGED) & ~self._joined.holds
        standing, _ = self._standing.update(stands, was_bridged)
        if (standing := self._of_model(standing)).any():
            self._tell(
                f"{self._names(standing)} carry the same signal, as they have from the start: gel "
                "probably bridges them. Decoding goes on. Wipe it away before the next calibration."
            )
        was_learnt = self._of_model(self._calibrated < BRIDGED)
        parted, _ = self._parted.update(was_learnt & (apart > APART), apart > BRIDGED)
        if parted.any():
            self._tell(
                f"{self._names(parted)} were bridged in the calibration and are not now, so the "
                "model no longer fits and commands are withheld. Calibrate again."
            )
        self._object()

    def _announce(self, began: BoolArray) -> None:
        touched = np.any(began, axis=0)
        groups = [group for group in groups_of(self._joined.holds) if touched[group].any()]
        outcome = (
            "Commands are withheld until it is wiped away."
            if any(self._is_used[group].any() for group in groups)
            else "The model does not use them, so decoding goes on."
        )
        names = name_groups(groups, self._labels)
        self._tell(f"{names} carry the same signal: gel probably bridges them. {outcome}")

    def _object(self) -> None:
        objection = None
        for words, pairs in (("bridge gone", self._parted), ("gel bridge", self._joined)):
            if (involved := self._of_model(pairs.holds)).any():
                count = np.count_nonzero(involved.any(axis=0))
                where = self._names(involved) if count <= 4 else f"{count} channels"
                objection = f"{words} between {where}"
        if self.objection and not objection:
            self._tell("The cap fits the model again, so commands go on.")
        self.objection = objection

    def _mind_levels(self) -> None:
        if self._joined.holds.any() or not self._profile.labels:
            self._suspected = set()  # a bridge changes gains and correlations too
            return
        changes = changes_since(self._profile, np.array([c[self._profiled] for c in self._recent]))
        for key, text in changes.items():
            if key in self._suspected and key not in self._told:
                self._told.add(key)
                self._tell(text)
        self._suspected = set(changes)

    def _of_model(self, pairs: BoolArray) -> BoolArray:
        """Those of the pairs (n, n) of which the model uses either channel."""
        return pairs & (self._is_used | self._is_used[:, None])

    def _names(self, pairs: BoolArray) -> str:
        return name_groups(groups_of(pairs), self._labels)


def _usual_among(apart: FloatArray, chosen: BoolArray | np.bool_) -> float:
    """`usual_distance` among the chosen (n,) channels of a profile's distances (n, n)."""
    channels = np.flatnonzero(chosen)
    return usual_distance(np.where(apart >= 0, apart, np.inf)[np.ix_(channels, channels)])


class _Lasting:
    """For each pair of channels, a finding that needs seconds on end to begin, and to end."""

    def __init__(self, n_channels: int) -> None:
        self.holds = np.zeros((n_channels, n_channels), dtype=bool)
        self._contrary_seconds = np.zeros(self.holds.shape, dtype=int)

    def update(self, begins: BoolArray, stays: BoolArray) -> tuple[BoolArray, BoolArray]:
        """Take in a second. Returns the pairs (n, n) for which it has begun, and has ended."""
        self._contrary_seconds = (self._contrary_seconds + 1) * np.where(self.holds, ~stays, begins)
        turns = self._contrary_seconds >= np.where(self.holds, _RELEASE_SECONDS, _ONSET_SECONDS)
        self._contrary_seconds[turns] = 0
        self.holds = self.holds ^ turns
        return turns & self.holds, turns & ~self.holds
