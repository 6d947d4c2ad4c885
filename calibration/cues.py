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
    own_classes,
)
from acquisition.recording import CLOCKS_DISAGREE, Recording
from calibration.class_markers import class_markers, marker_classes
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
_TYPED = re.compile(r"(.+)/(-?\d+)")  # a BIDS event whose type has several values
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


def parse_cues(text: str) -> ClassMarkers:
    """Each class's marker from "left=769,right=770", or its several from "left=1,left=11".

    A marker may hold commas and spaces. In quotes it may hold anything, or nothing.
    """
    cues: list[tuple[str, str]] = []
    position = 0
    while position < len(text) or not cues:
        pair = _PAIR.match(text, position)
        if pair is None or pair[4] == "" or not pair[1].strip():
            raise CalibrationError(
                f"Cannot read the cues from '{text[position:][:60]}'. Write class=marker pairs, "
                "as in left=769,right=770, and put an unusual marker in single quotes."
            )
        name, single, double, bare = pair.groups()
        cues.append((name, single.replace("''", "'") if single else double or bare or ""))
        position = pair.end()
    return class_markers(cues)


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
            # Two of a class's markers at one moment are one trial.
            if not found or (found[-1].sample, found[-1].name) != (marker.sample - late, name):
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


def marker_notices(recordings: Sequence[Recording], cues: ClassMarkers | None) -> list[str]:
    """Sentences on given markers that never occur, and on markers that were pooled unasked."""
    texts = {marker.text for recording in recordings for marker in recording.markers}
    if cues:
        return [
            f"The marker '{marker[:40]}', given for {name}, is in none of the recordings."
            for marker, name in marker_classes(cues).items()
            if not _given_meaning(texts, {name: marker})
        ]
    known = {t: name for r in recordings for t, name in _known_meaning(r, texts, ()).items()}
    pooled = class_markers((known[text], text) for text in sorted(known) if _TYPED.fullmatch(text))
    return [
        f"{' and '.join(markers[:8])} were all taken for cues of {name}. If one is no cue, name "
        "the others with --cues."
        for name, markers in pooled.items()
        if not isinstance(markers, str)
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
    classes = marker_classes(cues)
    # Whole names go before parts, so "left/9" can be taken out of "left".
    meaning = {text: name for marker, name in classes.items() for text in _parts(marker, texts)}
    loose = {_loose(marker): name for marker, name in classes.items()}
    return meaning | {t: classes.get(t) or loose[_loose(t)] for t in texts if _loose(t) in loose}


def _parts(marker: str, texts: set[str]) -> list[str]:
    """The markers like "left/11" that have this type or this value, unless it is one itself."""
    wanted = _loose(marker)
    if any(_loose(text) == wanted for text in texts):
        return []
    typed = {text: found for text in sorted(texts) if (found := _TYPED.fullmatch(text))}
    by_value = [text for text, found in typed.items() if found[2] == wanted]
    if len(by_value) > 1:
        raise CalibrationError(
            f"The cue {marker} could be '{by_value[0][:40]}' or '{by_value[1][:40]}'. "
            "Write the whole marker."
        )
    return by_value or [text for text, found in typed.items() if _loose(found[1]) == wanted]


def _known_meaning(recording: Recording, texts: set[str], classes: Sequence[str]) -> dict[str, str]:
    own = own_classes(recording.metadata)
    if own & texts:
        return {name: name for name in own & texts}
    conventions = [_physionet(recording), GRAZ_CUES | _OPENVIBE, _NAMES]
    if recording.cut:  # every marker is a trial's label, and so a class
        names = ChainMap({_word(name): name for name in classes}, *conventions)
        return {text: names.get(_word(text), text) for text in texts - {UNLABELLED_CUE}}
    words = {t: _word(found[1] if (found := _TYPED.fullmatch(t)) else t) for t in texts}
    # A file that spells out its classes beside numeric codes would otherwise cue each trial twice.
    for convention in conventions:
        known = convention | {_word(name): name for name in classes if convention is _NAMES}
        if meaning := {text: known[word] for text, word in words.items() if word in known}:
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
