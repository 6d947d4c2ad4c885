"""Refuses a signal that could be neither trained on nor decoded, before anyone gives it time."""

from acquisition.lsl.receiver import Receiver, StreamState
from acquisition.quality import ChannelState, channel_states
from app.errors import AppError
from decoders.artifacts import WATCHED_BANDS

JUDGED_SECONDS = 1.0
_UNUSABLE = {ChannelState.FLAT, ChannelState.RAILED, ChannelState.NOT_EEG}


def require_readiness(receiver: Receiver, accepts_guessed_names: bool) -> None:
    """What every run asks before it starts."""
    if receiver.status.state in (StreamState.REFUSED, StreamState.FAILED):
        raise AppError(receiver.status.message)
    if receiver.description.labels_are_guessed and not accepts_guessed_names:
        raise AppError(
            "The board's channel names are not confirmed: they are only a guess. Check each "
            "against the cap, and confirm or give them (--labels)."
        )
    require_usable_signal(receiver)


def require_usable_signal(receiver: Receiver) -> list[int]:
    """The channels that carry EEG now. Raises if there is none, or the rate will not do."""
    found = receiver.description
    for band in WATCHED_BANDS:  # every decoder filters these, and each refuses too low a rate
        band.sections(found.rate)
    if not any(found.is_eeg):
        raise AppError(
            f"{found.name} has no EEG channel: its channels are named or typed as something else. "
            "Name the electrodes (--labels), or choose another stream (--stream)."
        )
    samples = receiver.ring.latest(round(JUDGED_SECONDS * found.rate)).samples
    states = channel_states(samples, found.rate, found.is_eeg)
    if not receiver.has_signal or _UNUSABLE.issuperset(states):
        raise AppError(
            f"Every EEG channel of {found.name} is flat or railed. Check that the cap is plugged "
            "in and that the reference and ground electrodes touch the skin, then start again."
        )
    require_true_rate(receiver)
    return [channel for channel, state in enumerate(states) if state not in _UNUSABLE]


def require_true_rate(receiver: Receiver) -> None:
    """Raise if the stream delivers another rate than it declares.

    That takes three seconds to show, so a run asks again during its first moments.
    """
    if receiver.rate_fault is not None:
        raise AppError(receiver.rate_fault)


def require_real_time(receiver: Receiver) -> None:
    """Raise if a cue given now would land on the wrong samples."""
    if receiver.is_racing:
        raise AppError(
            f"{receiver.description.name} sends more than its {receiver.description.rate:g} "
            "samples a second, so cues would miss their samples. Correct the rate in the "
            "amplifier's program, or play a recording at speed 1."
        )
