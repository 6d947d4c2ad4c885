"""Which markers are cues, and for which class."""

import json
import re
from collections import ChainMap, Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from acquisition.markers import (
    GRAZ_CUES,
    TRIAL_START,
    UNLABELLED_CUE,
    TrialTally,
    TrialTurn,
    marker_text,
    own_classes,
)
from acquisition.recording import CLOCKS_DISAGREE, Recording
from calibration.errors import CalibrationError
from decoders.model import ClassMarkers

KNOWN_CLASSES = ("left", "right", "feet", "tongue", "hands", "rest")

_NAMES = {name: name for name in KNOWN_CLASSES} | {
    "left hand": "left",
    "right hand": "right",
    "foot": "feet",
    "both feet": "feet",
    "both hands": "hands",
}
_OPENVIBE = {
    "ovtk gdf left": "left",
    "ovtk gdf right": "right",
    "ovtk gdf foot": "feet",
    "ovtk gdf tongue": "tongue",
}
_GRAZ_TRIAL_STARTS = {"768", "ovtk gdf start of trial", "trial start"}
_GRAZ_REJECTIONS = {"1023", "ovtk gdf rejected trial"}
_PHYSIONET_FILE = re.compile(r"S\d{3}R(\d\d)", re.IGNORECASE)
_PHYSIONET_ONE_HAND = {3, 4, 7, 8, 11, 12}
_PHYSIONET_HANDS_OR_FEET = {5, 6, 9, 10, 13, 14}
_PAIR = re.compile(
    r"""\s*([^=,]+?)\s*=\s*(?:'((?:[^']|'')*)'|"([^"]*)"|(.*?))\s*(?:,(?=[^=,]+=)|\Z)""", re.DOTALL
)


@dataclass(frozen=True)
class Cue:
    sample: int
    name: str
    rejected: bool = False  # marked bad in the recording: not for training


def in_usual_order(classes: Collection[str]) -> list[str]:
    """The known movements first, then other names by the alphabet."""
    known = [name for name in KNOWN_CLASSES if name in classes]
    return known + sorted(set(classes) - set(known))


def usual_spelling(name: str) -> str:
    """A class's name as it was typed, but "Left" is the known class "left"."""
    name = name.strip()
    return name.lower() if name.lower() in KNOWN_CLASSES else name


def parse_cues(text: str) -> dict[str, str]:
    """Class to marker from "left=769,right=770".

    A marker may hold commas and spaces. In quotes it may hold anything, or nothing.
    """
    cues: dict[str, str] = {}
    position = 0
    while position < len(text) or not cues:
        pair = _PAIR.match(text, position)
        if pair is None or pair[4] == "" or not pair[1].strip():
            raise CalibrationError(
                f"Cannot read the cues from '{text[position:][:60]}'. Write class=marker pairs, "
                "as in left=769,right=770, and put an unusual marker in single quotes."
            )
        name, single, double, bare = pair.groups()
        marker = marker_text(single.replace("''", "'") if single else double or bare or "")
        if name in cues or marker in cues.values():
            raise CalibrationError(
                f"The cues name '{name if name in cues else marker}' twice. "
                "Give each class one marker of its own."
            )
        cues[name] = marker
        position = pair.end()
    return cues


def find_cues(
    recording: Recording,
    cues: ClassMarkers | None = None,
    classes: Sequence[str] | None = None,
) -> list[Cue]:
    """The cues in time order, by `cues` (class to marker) or else by a known convention.

    `classes` keeps only those. A recording with no known cue at all is an error.
    """
    texts = {marker.text for marker in recording.markers}
    meaning = (
        _given_meaning(texts, cues) if cues else _known_meaning(recording, texts, classes or ())
    )
    if not meaning:
        raise CalibrationError(_no_cues_message(recording, cues))
    # A trial that was cut from some time after its cue has its marker that much too late.
    late = max(0, recording.cut.start) if recording.cut else 0
    tally = TrialTally(meaning)
    # Among our own cues, a Graz code is only some amplifier's trigger.
    is_own = set(meaning) <= own_classes(recording.metadata)
    found: list[Cue] = []
    trial_start, rejected_start = -1, None
    for marker in recording.markers:
        word, turn = _word(marker.text), tally.take(marker.text)
        if turn is TrialTurn.CUED:
            name = meaning[marker.text]
            found.append(Cue(marker.sample - late, name, rejected_start is not None))
            rejected_start = None
        elif marker.text == TRIAL_START or word in _GRAZ_TRIAL_STARTS:
            trial_start = marker.sample
            rejected_start = rejected_start if rejected_start == trial_start else None
        elif turn in (TrialTurn.BROKEN_OFF, TrialTurn.VOIDED):
            found[-1] = Cue(found[-1].sample, found[-1].name, rejected=True)
        elif word in _GRAZ_REJECTIONS and not is_own:
            # Graz files put it at the start of the trial it rejects; others send it afterwards.
            if (
                found
                and found[-1].sample >= trial_start
                and not _starts_trial(recording, marker.sample)
            ):
                found[-1] = Cue(found[-1].sample, found[-1].name, rejected=True)
            else:
                rejected_start = marker.sample
    wanted = {name.casefold(): name for name in classes or ()}
    return [
        Cue(cue.sample, wanted.get(cue.name.casefold(), cue.name), cue.rejected)
        for cue in found
        if not wanted or cue.name.casefold() in wanted
    ]


def is_marked_bad(recording: Recording, cue: Cue, interval: tuple[float, float]) -> bool:
    """Whether a bad span of the file touches a trial, from its cue to the end of its interval."""
    end = cue.sample + round(interval[1] * recording.rate)
    return any(start < end and cue.sample < stop for start, stop in recording.bad_spans)


def unlabelled_notices(recording: Recording) -> list[str]:
    """A sentence on the cues whose class a competition has withheld, if there are any."""
    count = sum(marker.text == UNLABELLED_CUE for marker in recording.markers)
    if not count or recording.metadata:  # in our own runs it is only some amplifier's trigger
        return []
    return [
        f"{count} cue(s) are unlabelled ({UNLABELLED_CUE}). To use them, give their classes with "
        "--true-labels FILE."
    ]


def listed_markers(recording: Recording) -> str:
    counts = Counter(marker.text for marker in recording.markers)
    listed = ", ".join(f"'{text[:40]}' ({count})" for text, count in counts.most_common(12))
    return f"Its markers are {listed}."


def _starts_trial(recording: Recording, sample: int) -> bool:
    return any(
        m.sample == sample and _word(m.text) in _GRAZ_TRIAL_STARTS for m in recording.markers
    )


def _word(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", text).casefold()


def _loose(text: str) -> str:
    """A spelling that ignores case, and the spacing and key order of JSON."""
    if text.startswith(("{", "[")):
        try:
            return json.dumps(json.loads(text), sort_keys=True).casefold()
        except (ValueError, RecursionError):
            pass
    return text.casefold()


def _given_meaning(texts: set[str], cues: ClassMarkers) -> dict[str, str]:
    exact = {
        marker_text(marker): name
        for name, given in cues.items()
        for marker in ([given] if isinstance(given, str) else given)
    }
    loose = {_loose(marker): name for marker, name in exact.items()}
    return {text: exact.get(text) or loose[_loose(text)] for text in texts if _loose(text) in loose}


def _known_meaning(recording: Recording, texts: set[str], classes: Sequence[str]) -> dict[str, str]:
    own = own_classes(recording.metadata)
    if own & texts:
        return {name: name for name in own & texts}
    conventions = [_physionet(recording), GRAZ_CUES | _OPENVIBE, _NAMES]
    if recording.cut:  # every marker is a trial's label, and so a class
        names = ChainMap({_word(name): name for name in classes}, *conventions)
        return {text: names.get(_word(text), text) for text in texts - {UNLABELLED_CUE}}
    # A file that spells out its classes beside numeric codes would otherwise cue each trial twice.
    for convention in conventions:
        known = convention | {_word(name): name for name in classes if convention is _NAMES}
        if meaning := {text: known[_word(text)] for text in texts if _word(text) in known}:
            return meaning
    return {}


def _physionet(recording: Recording) -> dict[str, str]:
    """The same markers mean other movements in other runs, and only the file name tells which."""
    runs = set(map(int, _PHYSIONET_FILE.findall(recording.path.stem))) or {0}
    if runs <= _PHYSIONET_ONE_HAND:
        return {"t0": "rest", "t1": "left", "t2": "right"}
    if runs <= _PHYSIONET_HANDS_OR_FEET:
        return {"t0": "rest", "t1": "hands", "t2": "feet"}
    return {}


def _no_cues_message(recording: Recording, cues: ClassMarkers | None) -> str:
    if clocks := [text for text in recording.warnings if text.startswith(CLOCKS_DISAGREE)]:
        return f"No cue was found in {recording.path.name}. {clocks[0]}"
    if not recording.markers:
        return f"{recording.path.name} has no markers, so no cues. Record a cued calibration."
    if unlabelled := unlabelled_notices(recording):
        return f"No cue with a class was found in {recording.path.name}. {unlabelled[0]}"
    problem = "None of the given cues is in" if cues else "No cue was recognised in"
    return (
        f"{problem} {recording.path.name}. {listed_markers(recording)} "
        "Say which marker cues which class, as in --cues left=769,right=770."
    )
