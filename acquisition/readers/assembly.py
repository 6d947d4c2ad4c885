"""From what a reader found to a Recording: the steps that all formats share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from acquisition.channel_kinds import eeg_mask, is_body_signal, is_motion_only, is_trigger
from acquisition.errors import AcquisitionError
from acquisition.labels import clean_labels
from acquisition.limits import check_markers, check_signal
from acquisition.markers import trigger_doubts, trigger_events
from acquisition.recording import Cut, Marker, Recording, rates_disagree
from acquisition.timestamps import Timeline
from acquisition.units import (
    UNIT_JUDGED,
    common_unit,
    declared_scale,
    microvolts_per_unit,
    unit_name,
)

CUT_SHORT = "The file was cut short or never closed. All that is whole was read."
NO_SAMPLES = "It holds no EEG samples. Check that the amplifier was streaming while you recorded."
_DECLARES = "The stream declares"


@dataclass
class Contents:
    """A file as its reader found it. samples: (n_times, n_channels), floats in any unit.

    conversion: what the reader multiplied the file's own numbers by, to get `units`.
    markers_are_final: trigger channels add nothing to them.
    metadata: that of mibci's run, if this is its export. `types` then says which are EEG.
    """

    samples: np.ndarray
    rate: float
    measured_rate: float
    labels: Sequence[str | None]
    types: Sequence[str | None]
    units: Sequence[str | None]
    markers: list[Marker] = field(default_factory=list)
    gaps: Sequence[int] = ()
    warnings: list[str] = field(default_factory=list)
    bad_channels: Sequence[int] = ()
    bad_spans: Sequence[tuple[int, int]] = ()
    conversion: float = 1.0
    markers_are_final: bool = False
    metadata: Mapping[str, str] = field(default_factory=dict)
    cut: Cut | None = None


def assemble(path: Path, contents: Contents) -> Recording:
    """Clean the labels, find the EEG, scale it to microvolts in place and read the triggers."""
    samples = contents.samples
    if not len(samples):
        raise AcquisitionError(NO_SAMPLES)
    check_signal(samples.shape[1], contents.rate)
    labels = clean_labels(contents.labels)
    if contents.metadata:
        is_eeg = tuple((kind or "").upper() == "EEG" for kind in contents.types)
    else:
        is_eeg = eeg_mask(labels, contents.types, samples)
    if not any(is_eeg) and is_motion_only(labels):
        raise AcquisitionError(
            "It holds motion sensors and no EEG, so it is the wrong file. Open the EEG's own, "
            "which such programs save beside it."
        )
    triggers = {
        label: samples[:, column]
        for column, (label, kind) in enumerate(zip(labels, contents.types, strict=True))
        if is_trigger(label, kind) and not contents.markers_are_final
    }
    markers = with_triggers(contents.markers, trigger_markers(triggers))
    check_markers(len(markers), len(samples) / contents.rate)
    scale, unit_warnings = _scale_to_microvolts(contents, labels, is_eeg)
    warnings = contents.warnings + unit_warnings + _rejection_warnings(contents, labels)
    warnings += trigger_doubts(triggers)
    return Recording(
        path=path,
        samples=samples,
        rate=contents.rate,
        measured_rate=contents.measured_rate,
        labels=labels,
        is_eeg=is_eeg,
        markers=markers,
        gaps=tuple(contents.gaps),
        warnings=(*warnings, *signal_warnings(contents, is_eeg)),
        bad_channels=tuple(contents.bad_channels),
        bad_spans=tuple(contents.bad_spans),
        microvolts_per_unit=scale,
        metadata=contents.metadata,
        types=tuple(contents.types),
        cut=contents.cut,
    )


def at_given_rate(recording: Recording, rate: float) -> Recording:
    """The recording at the user's rate in Hz, with a warning if the file has another."""
    warnings = [text for text in recording.warnings if not text.startswith(_DECLARES)]
    if recording.rate != rate:
        warnings.append(overruled(recording.rate, rate))
    elif rates_disagree(rate, recording.measured_rate):
        warnings.append(overruled(round(recording.measured_rate, 1), rate))
    return replace(recording, rate=rate, given_rate=rate, warnings=tuple(warnings))


def overruled(own: float, given: float) -> str:
    return f"By its header or its clock the file has {own:g} Hz. The {given:g} Hz given were used."


def place_events(
    timeline: Timeline, events: Sequence[tuple[float, str]]
) -> tuple[list[Marker], list[str]]:
    """Markers for (time, text) events, and a warning if some belong to no sample."""
    check_markers(len(events), len(timeline.times) / timeline.measured_rate)
    places = timeline.locate(np.array([time for time, _ in events])).tolist()
    markers = [Marker(at, text) for at, (_, text) in zip(places, events, strict=True) if at >= 0]
    lost = len(events) - len(markers)
    return markers, [
        f"{lost} marker(s) that belong to no EEG sample were left out."
    ] if lost else []


def signal_warnings(contents: Contents, is_eeg: Sequence[bool]) -> list[str]:
    """What is amiss with the rate, the continuity or the values."""
    warnings = []
    if rates_disagree(contents.rate, contents.measured_rate):
        warnings.append(
            f"{_DECLARES} {contents.rate:g} Hz but delivered "
            f"{contents.measured_rate:.1f} Hz. Check the amplifier's rate and its radio link."
        )
    if contents.gaps:
        count = len(contents.gaps)
        warnings.append(
            f"Samples were lost in {count} dropout{'s' * (count > 1)}, the first at "
            f"{contents.gaps[0] / contents.rate:.1f} s. No window spans a dropout."
        )
    with np.errstate(invalid="ignore", over="ignore"):
        totals = contents.samples.sum(axis=1, where=np.array(is_eeg))
    if missing := np.count_nonzero(~np.isfinite(totals)):
        warnings.append(f"{missing} of {len(totals)} samples lack a value (NaN) in an EEG channel.")
    return warnings


def trigger_markers(channels: Mapping[str, np.ndarray]) -> list[Marker]:
    """The markers in trigger channels (n_times,), given by label."""
    return [Marker(sample, text) for sample, text in trigger_events(channels)]


def with_triggers(markers: Sequence[Marker], triggers: Sequence[Marker]) -> tuple[Marker, ...]:
    """Both in time order. A code that was also sent as a marker counts once."""
    known = set(markers)
    merged = [*markers, *(marker for marker in triggers if marker not in known)]
    return tuple(sorted(merged, key=lambda marker: marker.sample))


def _rejection_warnings(contents: Contents, labels: Sequence[str]) -> list[str]:
    warnings = []
    if names := ", ".join(labels[column] for column in contents.bad_channels):
        warnings.append(f"Marked bad: {names}. Training leaves such channels out.")
    if count := len(contents.bad_spans):
        warnings.append(f"{count} span(s) are marked bad. Trials that touch one are left out.")
    return warnings


def _scale_to_microvolts(
    contents: Contents, labels: Sequence[str], is_eeg: Sequence[bool]
) -> tuple[float, list[str]]:
    """Scale the voltages. Returns microvolts per unit of the file, and a warning if it lied."""
    unit = common_unit(contents.units, is_eeg)
    scale = microvolts_per_unit(contents.samples, contents.rate, unit, is_eeg)
    claimed = declared_scale(unit) or 1.0
    factors = np.ones(len(labels))
    for column, (label, kind) in enumerate(zip(labels, contents.types, strict=True)):
        if is_eeg[column] or is_body_signal(label, kind):
            factors[column] = scale * (declared_scale(contents.units[column]) or claimed) / claimed
    if (factors != 1).any():
        with np.errstate(over="ignore", invalid="ignore"):
            contents.samples *= factors
    true_unit, stated_unit = scale * contents.conversion, claimed * contents.conversion
    if scale == claimed:
        return true_unit, []
    header = f"says {unit_name(stated_unit)}" if declared_scale(unit) else "gives no voltage unit"
    return true_unit, [f"The header {header}; {UNIT_JUDGED} {unit_name(true_unit)}."]
