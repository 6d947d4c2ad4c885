"""Which channels are EEG: one judgement for streams and files, from name, type and content."""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.amplitude import band_amplitudes, pieces_of
from acquisition.labels import is_placeholder
from acquisition.positions import ELECTRODES

TRIGGER_TYPE = "trigger"

_BODY = re.compile(r"eog|emg|ecg|ekg|^(loc|roc)$", re.IGNORECASE)
_TRIGGER = re.compile(r"(?<![a-z])(sti(m|(?![a-z]))|trig|trg|status|marker|event)", re.IGNORECASE)
_MOTION = r"acc|gyr|mag|quat|motion|q[._ ]?[0-3wxyz]$|[xyz]([ _]dir)?$"
_INPUT = r"aux|misc|analog|other|bio|dc\d|ex[1-8]$"
_SENSOR_OR_CLOCK = (
    r"batt|bat$|count|cnt|index|sample|sequence|pack(et|age)|time|dt$|sync|digital|resp|gsr|eda|"
    r"ppg|pulse|heart|optic|temp"
)
_DEVICE_STATE = (
    r"valid|imped|resist|interp|qual|contact|(raw)?[ce]q(?![a-z])|^cq|^q[._ ][a-z]|hsi|"
    r"(?<![^ ._-])q$|headband|highbit|fw|cms|drl|cm(?![a-z])|common|gnd|ground"
)
_DERIVED = r"delta|theta|alpha|beta|gamma|(pow|pm|mot|mc|fe)\.|mellow|concentration"
_OTHER = re.compile(
    rf"(?<![a-z])({_MOTION}|{_INPUT}|{_SENSOR_OR_CLOCK}|{_DEVICE_STATE}|{_DERIVED})|flag",
    re.IGNORECASE,
)
# Spare inputs. They are the EEG only if nothing else is.
_BIPOLAR = re.compile(r"bip(olar)?[\s_-]*\d*", re.IGNORECASE)
# These are spare only beside named electrodes, since some programs number a whole cap so.
_SPARE = re.compile(
    r"((eeg|pol) )?((x|exg|erg)[\s_]*\d+|(ext|ref)[\s_]*\d*)([-:].*)?", re.IGNORECASE
)
_EEG_TYPES = {"", "eeg", "exg", "data", "signal", "unknown", "none", "n/a"}
_VAGUE_TYPES = {"aux", "auxiliary", "misc", "other", "bip", "bipolar", "ref", "adc", "analog"}
_OTHER_BIDS_TYPES = re.compile(
    r"audio|eyegaze|pupil|sysclock|dac|dbs|ecog|seeg|fiterr|hlu|pd|(meg|nirs)\w+|angaccel|jntang|"
    r"latency|ornt|pos|vel"
)

# A motion sensor in g or degrees a second is this much weaker than EEG in microvolts.
_FAINT = 1 / 50
# The Unicorn sends 8 EEG channels, 6 of motion, battery, a counter and a flag, all unnamed.
UNICORN_EEG, UNICORN_COUNTER = 8, 15
_UNICORN_CHANNELS = 17
# Unicorn Recorder puts the counter before the battery, and can leave out either motion sensor.
_RECORDER_COUNTERS = (14, 11, 8)


def is_trigger(label: str, kind: str | None = None) -> bool:
    """Whether a channel's label or declared type says that it carries event codes."""
    return bool(_TRIGGER.search(label) or _TRIGGER.search(kind or ""))


def is_body_signal(label: str, kind: str | None = None) -> bool:
    """Whether a channel is a voltage from the eyes, a muscle or the heart."""
    return body_signal_type(label, kind) is not None


def is_known_type(kind: str) -> bool:
    """Whether a declared type is one of BIDS's, or another that says what a channel is."""
    kind = kind.strip().lower()
    is_listed = kind in _EEG_TYPES | _VAGUE_TYPES or _OTHER_BIDS_TYPES.fullmatch(kind)
    return bool(is_listed or is_trigger(kind) or is_body_signal(kind) or _OTHER.match(kind))


def is_motion_only(labels: Sequence[str]) -> bool:
    """Whether channels that are no EEG have motion sensors, and no input that could hold EEG."""
    n_motion = sum(bool(re.search(rf"(?<![a-z])({_MOTION})", name, re.I)) for name in labels)
    has_input = any(re.search(_INPUT, name, re.I) or is_body_signal(name) for name in labels)
    return n_motion >= 3 and not has_input


def body_signal_type(label: str, kind: str | None = None) -> str | None:
    """MNE's "eog", "emg" or "ecg", if a channel's label or declared type says so."""
    found = _BODY.search(label) or _BODY.search(kind or "")
    name = found[0].lower() if found else None
    return {"ekg": "ecg", "loc": "eog", "roc": "eog"}.get(name or "", name)


def channel_type(label: str, kind: str | None, is_eeg: bool) -> str:
    """The type to store for a channel of this label and declared type: "EEG" only if it is."""
    if is_eeg:
        return "EEG"
    if is_trigger(label, kind):
        return TRIGGER_TYPE
    return kind.strip() if kind and kind.strip().lower() not in _EEG_TYPES else "misc"


def eeg_mask(
    labels: Sequence[str],
    types: Sequence[str | None] | None = None,
    samples: np.ndarray | None = None,
) -> tuple[bool, ...]:
    """Which channels are EEG, by canonical label, declared type and content.

    samples: (n_times, n_channels) in any unit; a second is enough. A dead electrode is EEG.
    """
    declared = _declared_eeg(labels, types or [None] * len(labels))
    if samples is not None and len(samples) >= 32 and declared.any():
        mask = declared.copy()
        names = [label for label, eeg in zip(labels, declared, strict=True) if eeg]
        mask[declared] = ~_not_eeg_by_content(names, pieces_of(samples, 256)[:, :, declared])
        if mask.any():
            return tuple(mask.tolist())
    return tuple(declared.tolist())


def renamed_mask(
    old_labels: Sequence[str], was_eeg: Sequence[bool], new_labels: Sequence[str]
) -> tuple[bool, ...]:
    """Which channels are EEG once the user has named them, whatever their type and content.

    A bare number, or an unchanged name that is no electrode's, leaves the verdict as it was.
    """
    return tuple(
        new in ELECTRODES or (verdict if new == old or is_placeholder(new) else named_eeg)
        for old, new, verdict, named_eeg in zip(
            old_labels, new_labels, was_eeg, eeg_mask(new_labels), strict=True
        )
    )


def counts_up(pieces: np.ndarray) -> np.ndarray:
    """Which channels of pieces (n_pieces, length, n_channels) rise in equal steps: counters."""
    steps = _steps(pieces)
    rising = steps > 0
    usual = np.ma.median(np.ma.masked_array(steps, ~rising), axis=0).filled(0.0)
    even = (rising & np.isclose(steps, usual, rtol=1e-3, atol=0)).sum(axis=0)
    return (even > 0.3 * len(steps)) & (even > 0.9 * (steps != 0).sum(axis=0))


def unicorn_counter(pieces: np.ndarray) -> int | None:
    """The column of the counter, if pieces (n_pieces, length, n_channels) are a Unicorn's."""
    n_channels, counts = pieces.shape[2], counts_up(pieces)
    steady = (_steps(pieces) == 0).mean(axis=0) > 0.9
    if UNICORN_COUNTER < n_channels <= _UNICORN_CHANNELS + 2 and counts[UNICORN_COUNTER]:
        return UNICORN_COUNTER if steady[UNICORN_COUNTER - 1] else None
    for counter in _RECORDER_COUNTERS:
        if counter + 3 <= n_channels <= counter + 6 and counts[counter] and steady[counter + 1]:
            return counter if np.median(pieces[:, :, counter + 2]) == 1 else None  # "is valid"
    return None


def _declared_eeg(labels: Sequence[str], types: Sequence[str | None]) -> np.ndarray:
    kinds = [(kind or "").strip().lower() for kind in types]
    by_name = np.array(
        [not (is_body_signal(name) or is_trigger(name) or _OTHER.search(name)) for name in labels],
        dtype=bool,
    )
    on_cap = by_name & np.array([not _BIPOLAR.fullmatch(name) for name in labels], dtype=bool)
    typed = np.array([kind in _EEG_TYPES for kind in kinds], dtype=bool)
    vague = np.array([kind in _VAGUE_TYPES for kind in kinds], dtype=bool)
    electrode = np.array([name in ELECTRODES for name in labels], dtype=bool)
    if electrode.any():
        on_cap &= np.array([not _SPARE.fullmatch(name) for name in labels], dtype=bool)
    # Some programs type a whole cap AUX. Beside electrodes typed EEG, such a type is meant.
    if not (typed & electrode).any():
        typed |= vague & electrode
    surest_first = (on_cap & typed, on_cap & vague, by_name & (typed | vague))
    return next((mask for mask in surest_first if mask.any()), surest_first[0])


def _not_eeg_by_content(labels: Sequence[str], pieces: np.ndarray) -> np.ndarray:
    """pieces: (n_pieces, length, n_channels). An electrode's name yields only to a counter."""
    electrode = np.array([label in ELECTRODES for label in labels])
    numbered = np.array([is_placeholder(label) for label in labels])
    # Beside a named cap, a channel of another name that hardly ever moves is a setting or a flag.
    still = (_steps(pieces) != 0).mean(axis=0) < 0.1
    flag = still & ~electrode & ~numbered & (electrode & ~still).any()
    return counts_up(pieces) | flag | (~electrode & _is_auxiliary(pieces))


def _steps(pieces: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.diff(pieces, axis=1)).reshape(-1, pieces.shape[2])


def _is_auxiliary(pieces: np.ndarray) -> np.ndarray:
    """Counters, clocks, triggers and sensors among pieces (n_pieces, length, n_channels)."""
    n_channels = pieces.shape[2]
    steps = _steps(pieces)
    moving = (steps != 0).mean(axis=0)
    counter = ((steps > 0).mean(axis=0) > 0.3) & ((steps < 0).mean(axis=0) < 0.04)
    if (n_channels == _UNICORN_CHANNELS and counter[UNICORN_COUNTER]) or unicorn_counter(pieces):
        return np.arange(n_channels) >= UNICORN_EEG
    small_codes = ((pieces == np.round(pieces)) & (pieces >= 0) & (pieces < 2**16)).all(axis=(0, 1))
    auxiliary = counter | (small_codes & (moving > 0) & (moving < 0.1))

    (amplitude,) = band_amplitudes(pieces, 1.0, (0.02, 0.14))  # in cycles a sample
    live = ~auxiliary & (amplitude > 0)
    if not live.any():
        return auxiliary
    faint = live & (amplitude < _FAINT * np.percentile(amplitude[live], 75))
    # Sensors follow the electrodes. Behind the first, a constant is a battery, not a dead lead.
    tail = np.arange(n_channels) > np.flatnonzero(live & ~faint)[-1]
    return auxiliary | np.logical_or.accumulate(tail & (faint | auxiliary))
