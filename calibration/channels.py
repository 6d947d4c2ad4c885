"""Which of a recording's channels are candidates for the decoder."""

import re
from collections.abc import Sequence

import numpy as np

from acquisition.labels import canonical_label
from acquisition.quality import ChannelQuality, ChannelState, channel_qualities, channel_states
from acquisition.recording import Recording
from calibration.errors import CalibrationError
from decoders.bridges import APART, BRIDGED, find_bridges, groups_of, name_groups, piece_distances

_RANGE = re.compile(r"([0-9]{1,6})(?:\s*-\s*([0-9]{1,6}))?")
DEAD_STATES = (ChannelState.FLAT, ChannelState.RAILED)
QUALITY_SECONDS = 3.0  # of a live signal; in fewer, close neighbours can pass for a bridge
_PARTED_SHARE = 0.1  # of the time; an artifact can part a bridged pair for a moment
_USABLE_STATES = (ChannelState.GOOD, ChannelState.MAINS)


def cap_qualities(samples: np.ndarray, rate: float, is_eeg: Sequence[bool]) -> list[ChannelQuality]:
    """`channel_qualities`, with bridges. samples: (n_times, n_channels), in microvolts."""
    qualities = channel_qualities(samples, rate, is_eeg)
    if len(samples) < 0.9 * QUALITY_SECONDS * rate:
        return qualities
    usable = [index for index, quality in enumerate(qualities) if quality.state in _USABLE_STATES]
    for group in find_bridges(samples, rate, usable):
        for index in group:
            qualities[index] = qualities[index]._replace(
                state=ChannelState.BRIDGED, bridge=tuple(group)
            )
    return qualities


def name_bridges(qualities: Sequence[ChannelQuality], labels: Sequence[str]) -> str:
    """Words such as "C3 and Cz; P3 and Pz", or none. labels: of every channel."""
    return name_groups(sorted({quality.bridge for quality in qualities} - {()}), labels)


def parse_channels(text: str, labels: Sequence[str]) -> list[int]:
    """Sorted indices from "1-7", "C3,Cz,C4" or a mixture; numbers count from 1."""
    folded = [label.casefold() for label in labels]
    chosen: set[int] = set()
    for item in (part.strip() for part in text.split(",")):
        if numbers := _RANGE.fullmatch(item):
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            if not 1 <= first <= last <= len(labels):
                raise CalibrationError(
                    f"Channels '{item}' do not exist. Give numbers from 1 to {len(labels)}."
                )
            chosen.update(range(first - 1, last))
        elif item and canonical_label(item).casefold() in folded:
            chosen.add(folded.index(canonical_label(item).casefold()))
        else:
            raise CalibrationError(
                f"There is no channel '{item}'. Choose from {', '.join(labels)}, "
                "or name the channels with --labels."
            )
    return sorted(chosen)


def columns_in(recording: Recording, first: Recording, channels: Sequence[int]) -> list[int]:
    """Where channels of the `first` recording are in another one."""
    folded = [label.casefold() for label in recording.labels]
    missing = [first.labels[i] for i in channels if first.labels[i].casefold() not in folded]
    if missing:
        raise CalibrationError(
            f"{recording.path.name} lacks {', '.join(missing)}, which {first.path.name} has. "
            "Give recordings of one cap, or choose the common channels with --channels."
        )
    return [folded.index(first.labels[i].casefold()) for i in channels]


def candidate_channels(
    recordings: Sequence[Recording], text: str | None
) -> tuple[list[int], list[str]]:
    """Indices into the first recording's channels, and notices of those left out.

    A channel that is dead in any recording goes: its absence could pass for a class. So does one
    that is marked bad in any, unless `text` asks for it.
    """
    first = recordings[0]
    everything = [index for index, is_eeg in enumerate(first.is_eeg) if is_eeg]
    asked = parse_channels(text, first.labels) if text else everything
    dead: dict[int, str] = {}
    for recording in recordings:
        columns = columns_in(recording, first, asked)
        is_asked = [index in columns for index in range(len(recording.labels))]
        states = channel_states(recording.samples, recording.rate, is_asked)
        dead |= {
            i: states[c] for i, c in zip(asked, columns, strict=True) if states[c] in DEAD_STATES
        }
        bad = () if text else recording.bad_channels
        dead |= {i: "marked bad" for i, c in zip(asked, columns, strict=True) if c in bad}
    alive = [index for index in asked if index not in dead]
    if not alive:
        raise CalibrationError(
            "No channel carries EEG: all are flat, railed, marked bad or of another kind. "
            "See `mibci inspect`, check the electrodes, or choose channels with --channels."
        )
    alive, notices = _mind_bridges(recordings, alive)
    for state in dict.fromkeys(dead.values()):
        names = ", ".join(first.labels[index] for index in sorted(dead) if dead[index] == state)
        notices.append(f"Left out as {state}: {names}.")
    return alive, notices


def _mind_bridges(
    recordings: Sequence[Recording], channels: list[int]
) -> tuple[list[int], list[str]]:
    """The channels to keep, and notices.

    A bridge that is there throughout is part of this cap, and its mean of two sites is still EEG.
    One that comes or goes changes what both channels mean, which could pass for a class.
    """
    first = recordings[0]
    labels = [first.labels[index] for index in channels]
    apart = np.concatenate(
        [piece_distances(r.samples, r.rate, columns_in(r, first, channels)) for r in recordings]
    )
    bridged = (apart < BRIDGED).any(axis=0)
    passing = bridged & ((apart > APART).sum(axis=0) > _PARTED_SHARE * len(apart))
    if passing.any(axis=0).all():  # nothing would be left
        passing[:] = False
    notices = []
    if kept := groups_of(bridged & ~passing):
        notices.append(
            f"Bridged by gel, so they carry the same signal: {name_groups(kept, labels)}. The "
            "model is fitted to the cap as it is. For a better one, wipe between them and "
            "calibrate again."
        )
    if passing.any():
        names = name_groups(groups_of(passing), labels)
        notices.append(f"Left out as bridged by gel for part of the time: {names}.")
    return np.compress(~passing.any(axis=0), channels).tolist(), notices
