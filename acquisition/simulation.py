"""A simulated person under an EEG cap: signal only, without LSL or a clock."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.limits import check_signal
from acquisition.markers import TRIAL_END, TRIAL_START
from acquisition.positions import ELECTRODES
from acquisition.recorder import XdfRecorder
from acquisition.recording import Marker, Recording

# The order in which a cap gains electrodes. The first 22 are those of BCI Competition IV 2a.
_CAP = (
    "C3 C4 Cz CP3 CP4 FC3 FC4 Pz Fz C5 C6 C1 C2 FCz CPz FC1 FC2 CP1 CP2 P1 P2 POz "
    "Fp1 Fp2 F3 F4 P3 P4 O1 O2 T7 T8"
)
_MIN_RATE = 80.0  # beta must fit below half the rate

# Each motor source has a mu and a beta rhythm. A class weakens them by these shares of the
# full depth; a negative share is the strengthening that surrounds an active area.
_MOTOR_SITES = ("C3", "C4", "Cz", "C5", "C6")
_PATTERNS = {
    "left": (0.15, 1.0, 0.0, 0.0, 0.2),
    "right": (1.0, 0.15, 0.0, 0.2, 0.0),
    "feet": (-0.15, -0.15, 1.1, 0.0, 0.0),
    "tongue": (-0.2, -0.2, 0.0, 0.9, 0.9),
    "hands": (0.9, 0.9, -0.15, 0.2, 0.2),
}
# In log amplitude. Their ratio sets the difficulty: about 85 % of left and right trials.
_DEPTH, _TRIAL_SPREAD = 0.65, 0.3
_IDLE_SPREAD = 0.12  # without an effort to vary, the rhythms only wander
_ONSET_SECONDS = 0.25
_EFFORT_SECONDS = 4.5  # effort varies from trial to trial, and this often while a state is held

# Amplitudes in microvolts (RMS, but the blink's peak); reaches in head radii.
_BACKGROUND, _MU, _BETA, _ALPHA, _SENSOR, _MAINS, _BLINK = 11.0, 6.0, 3.0, 7.0, 0.7, 2.0, 130.0
_BACKGROUND_REACH, _SOURCE_REACH, _EYE_REACH = 0.3, 0.22, 0.35
_MAINS_HERTZ = 50.0
_BLINK_SECONDS, _BLINKS_A_SECOND_AT_REST, _BLINKS_A_SECOND_IN_IMAGERY = 0.35, 0.15, 0.03
_BLOCK_SECONDS = 0.5

_CROSS_SECONDS, _IMAGERY_SECONDS, _PAUSE_SECONDS = 1.0, 4.0, (1.5, 2.5)


class SimulatedPerson:
    """EEG whose mu and beta rhythms weaken over the area of the imagined movement.

    seed decides the head, noise_seed what happens in it. Any class names work; "rest" and
    names that were not given imagine nothing. How `generate` is chunked changes nothing.
    """

    def __init__(
        self,
        classes: Sequence[str] = ("left", "right"),
        channel_count: int = 22,
        rate: float = 250.0,
        seed: int = 0,
        noise_seed: int | None = None,
    ) -> None:
        check_signal(channel_count, rate)
        if rate < _MIN_RATE:
            raise AcquisitionError(
                f"{rate:g} Hz is too slow for the beta rhythm. Simulate {_MIN_RATE:g} Hz or more."
            )
        self.rate = float(rate)
        head = np.random.default_rng(seed)
        self.labels, places = _cap(channel_count)
        entropy = (seed, 1) if noise_seed is None else (seed, 2, noise_seed)
        self._noise, self._effort = np.random.default_rng(entropy).spawn(2)

        self._hop = round(_BLOCK_SECONDS * rate)
        self._spectra = _spectra(2 * self._hop, rate, channel_count, head.uniform(9.5, 11.5))
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        spread = _leadfield(places, places, _BACKGROUND_REACH)
        spread = spread / np.linalg.norm(spread, axis=0) + 0.25 * np.eye(channel_count)
        self._background = (_BACKGROUND * spread / np.linalg.norm(spread, axis=0)).astype("f4")
        sites = np.array([ELECTRODES[site] for site in _MOTOR_SITES])
        motor = _leadfield(sites + head.normal(0, 0.025, sites.shape), places, _SOURCE_REACH)
        self._motor = np.vstack([_MU * motor, _BETA * motor])
        self._alpha = _ALPHA * _leadfield(np.array([ELECTRODES["Oz"]]), places, _EYE_REACH)
        self._eyes = _BLINK * _leadfield(np.array([ELECTRODES["NFpz"]]), places, _EYE_REACH)
        self._hum = _MAINS * math.sqrt(2) * head.uniform(0.5, 1.5, (1, channel_count))
        self._patterns = _class_patterns(classes, head)

        self._imagined: str | None = None
        self._gain = np.ones(len(_MOTOR_SITES))
        self._vary_effort()
        self._blocks_made = 0
        self._tail = self._coloured_noise()[self._hop :]
        self._make_block()

    def imagine(self, name: str | None) -> None:
        """Start to imagine a class's movement, or stop with None."""
        known = name.casefold() if name and name.casefold() in self._patterns else None
        if known != self._imagined:
            self._imagined = known
            self._vary_effort()

    def generate(self, n_times: int) -> np.ndarray:
        """The next samples: (n_times, n_channels), float32 microvolts."""
        samples = np.empty((n_times, len(self.labels)), dtype=np.float32)
        done = 0
        while done < n_times:
            if self._used == self._hop:
                self._make_block()
            if not self._effort_left:
                self._vary_effort()
            count = min(n_times - done, self._hop - self._used, self._effort_left)
            part = slice(self._used, self._used + count)
            decay = np.exp(-np.arange(1, count + 1) / (_ONSET_SECONDS * self.rate))[:, None]
            gains = self._target + (self._gain - self._target) * decay
            rhythms = (self._rhythms[part] * np.tile(gains, 2)) @ self._motor
            samples[done : done + count] = self._unmodulated[part] + rhythms
            self._gain = gains[-1]
            self._used += count
            self._effort_left -= count
            done += count
        return samples

    def _vary_effort(self) -> None:
        pattern = self._patterns[self._imagined] if self._imagined else 0.0
        spread = _TRIAL_SPREAD if self._imagined else _IDLE_SPREAD
        self._target = np.exp(self._effort.normal(-_DEPTH * pattern, spread, len(self._gain)))
        self._effort_left = round(_EFFORT_SECONDS * self.rate)

    def _coloured_noise(self) -> np.ndarray:
        """Two blocks of every source, tapered so that halves add up to an even variance."""
        shape = (*self._spectra.shape, 2)
        white = self._noise.standard_normal(shape, dtype=np.float32).view(np.complex64)[..., 0]
        return (np.fft.irfft(white * self._spectra) * self._window).T.astype(np.float32)

    def _make_block(self) -> None:
        noise, n_channels = self._coloured_noise(), len(self.labels)
        sources = self._tail + noise[: self._hop]
        self._tail = noise[self._hop :]
        self._rhythms = sources[:, n_channels:-1]

        seconds = np.arange(self._hop)[:, None] / self.rate
        block = sources[:, :n_channels] @ self._background + sources[:, -1:] * self._alpha
        block += _SENSOR * self._noise.standard_normal(block.shape, dtype=np.float32)
        if self.rate > 2 * _MAINS_HERTZ:
            start = self._blocks_made * self._hop / self.rate
            block += np.sin(2 * np.pi * _MAINS_HERTZ * (start + seconds)) * self._hum
        blinks = _BLINKS_A_SECOND_IN_IMAGERY if self._imagined else _BLINKS_A_SECOND_AT_REST
        if self._noise.random() < blinks * _BLOCK_SECONDS:
            block += np.sin(np.pi * np.minimum(seconds / _BLINK_SECONDS, 1)) ** 2 * self._eyes
        self._unmodulated, self._used = block, 0
        self._blocks_made += 1


def _cap(channel_count: int) -> tuple[tuple[str, ...], np.ndarray]:
    """Labels from front to back, and places (n_channels, 2). Beyond the 10-05 system, "Ch<n>"."""
    on_scalp = [name for name in ELECTRODES if name not in ("O9", "O10")]
    on_scalp.sort(key=lambda name: (name.endswith("h"), math.hypot(*ELECTRODES[name])))
    names = list(dict.fromkeys([*_CAP.split(), *on_scalp]))[:channel_count]
    names.sort(key=lambda name: (-round(ELECTRODES[name][1] * 5), ELECTRODES[name][0]))
    places = np.resize([ELECTRODES[name] for name in names], (channel_count, 2))
    return (*names, *(f"Ch{n + 1}" for n in range(len(names), channel_count))), places


def _leadfield(sources: np.ndarray, electrodes: np.ndarray, reach: float) -> np.ndarray:
    """(n_sources, n_electrodes): 1 above a source, and falling with distance like a dipole."""
    squared = ((sources[:, None] - electrodes) ** 2).sum(axis=-1)
    return (1 + squared / (2 * reach**2)) ** -1.5


def _spectra(length: int, rate: float, n_background: int, mu_hertz: float) -> np.ndarray:
    """Amplitude spectra of unit-variance sources: the background, mu, beta and alpha."""
    hertz = np.fft.rfftfreq(length, 1 / rate)

    def peak(centre: float, width: float) -> np.ndarray:
        return np.exp(-(((hertz - centre) / width) ** 2) / 4)

    pink = (hertz > 0) * np.maximum(hertz, 1) ** -0.5 / np.hypot(1, hertz / 40)
    shapes = np.array([pink, peak(mu_hertz, 1.0), peak(2 * mu_hertz, 2.5), peak(10.0, 0.8)])
    shapes *= length / (2 * np.linalg.norm(shapes, axis=1, keepdims=True))
    counts = (n_background, len(_MOTOR_SITES), len(_MOTOR_SITES), 1)
    return np.repeat(shapes, counts, axis=0).astype(np.float32)


def _class_patterns(classes: Sequence[str], head: np.random.Generator) -> dict[str, np.ndarray]:
    """Known movements keep their area. Other names take the free areas, then random blends."""
    names = [name.casefold() for name in classes if name.casefold() != "rest"]
    free = (pattern for name, pattern in _PATTERNS.items() if name not in names)
    return {
        name: np.array(
            _PATTERNS.get(name) or next(free, None) or head.uniform(-1, 1.2, len(_MOTOR_SITES))
        )
        for name in names
    }


def simulate_recording(
    classes: Sequence[str] = ("left", "right"),
    trials_per_class: int = 20,
    channel_count: int = 22,
    rate: float = 250.0,
    seed: int = 0,
    noise_seed: int = 0,
    path: str | Path | None = None,
) -> Recording:
    """A cued calibration run of a simulated person, made at once.

    Parameters
    ----------
    classes : sequence of str
        What the person is cued to imagine, such as "left", "right", "feet" or "rest".
    trials_per_class : int
        How often each class is cued.
    channel_count : int
        The number of electrodes.
    rate : float
        The sampling rate in hertz.
    seed : int
        Chooses the person.
    noise_seed : int
        Chooses the run: another number gives other signal from the same person.
    path : str or Path, optional
        Where to write the run as XDF. By default no file is written.

    Returns
    -------
    Recording
        The run, with its cues as markers.

    Examples
    --------
    >>> from acquisition import simulate_recording
    >>> recording = simulate_recording(("left", "right"), trials_per_class=2)
    >>> sum(marker.text == "left" for marker in recording.markers)
    2
    """
    person = SimulatedPerson(classes, channel_count, rate, seed, noise_seed)
    schedule = np.random.default_rng((seed, 3, noise_seed))
    steps: list[tuple[str, float]] = []
    for _ in range(trials_per_class):
        for index in schedule.permutation(len(classes)):
            steps += [(TRIAL_START, _CROSS_SECONDS), (classes[index], _IMAGERY_SECONDS)]
            steps += [(TRIAL_END, schedule.uniform(*_PAUSE_SECONDS))]

    parts = [person.generate(round(_PAUSE_SECONDS[1] * rate))]
    markers, position = [], len(parts[0])
    for text, seconds in steps:
        markers.append(Marker(position, text))
        person.imagine(text)
        parts.append(person.generate(round(seconds * rate)))
        position += len(parts[-1])
    recording = Recording(
        path=Path(path or "simulated.xdf"),
        samples=np.concatenate(parts),
        rate=person.rate,
        measured_rate=person.rate,
        labels=person.labels,
        is_eeg=(True,) * channel_count,
        markers=tuple(markers),
        metadata={"task": "calibration", "classes": json.dumps(list(classes)), "simulated": "true"},
    )
    if path is not None:
        _save(recording)
    return recording


def _save(recording: Recording) -> None:
    with XdfRecorder(
        recording.path,
        name="mibci-simulator",
        rate=recording.rate,
        labels=recording.labels,
        is_eeg=recording.is_eeg,
        metadata=recording.metadata,
    ) as recorder:
        recorder.write_samples(
            recording.samples, np.arange(len(recording.samples)) / recording.rate
        )
        for marker in recording.markers:
            recorder.write_marker(marker.text, marker.sample / recording.rate)
