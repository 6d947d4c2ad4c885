"""The classes that a competition withheld from its recordings, and published afterwards."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.limits import MAX_HEADER_BYTES
from acquisition.markers import GRAZ_CUES, UNLABELLED_CUE, marker_text
from acquisition.readers.cut.variables import matlab_variables
from acquisition.readers.text.table import open_text
from acquisition.recording import Recording

_CODES = {str(number): code for number, code in enumerate(GRAZ_CUES, start=1)}
_FORMS = "Give a .mat file with classlabel, or text with one number a line."
_SEPARATORS = re.compile(r"[\s,;|\"']+")
_COMMENT = re.compile(r"[#%]|```")
_DECIMAL_COMMA = re.compile(r"(?<=\d),0+\b")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?|[+-]?inf(inity)?|nan?|n/a", re.IGNORECASE)


def labelled(recording: Recording, file: Path) -> Recording:
    """The recording with the classes in `file` in place of its unlabelled cues.

    The file has a label for each unlabelled cue, or for every cue.
    """
    labels, markers = _read_labels(file), list(recording.markers)
    unknown = [i for i, marker in enumerate(markers) if marker.text == UNLABELLED_CUE]
    # Cut trials that are numbered like the labels stay so, or one class would get two names.
    is_numbered = recording.cut is not None and any(marker.text in _CODES for marker in markers)
    texts = labels if is_numbered else [_CODES[label] for label in labels]
    cues = [
        index
        for index, marker in enumerate(markers)
        if recording.cut or marker.text in (*GRAZ_CUES, UNLABELLED_CUE)
    ]
    if not unknown:
        raise AcquisitionError(
            f"{recording.path.name} has no unlabelled cues ({UNLABELLED_CUE}), so it needs no "
            f"true labels. Leave {file.name} out."
        )
    if len(labels) not in (len(unknown), len(cues)):
        in_all = f", and {len(cues)} cues in all" if len(cues) > len(unknown) else ""
        raise AcquisitionError(
            f"{file.name} has {len(labels)} labels, but {recording.path.name} has {len(unknown)} "
            f"unlabelled cues ({UNLABELLED_CUE}){in_all}. Give the labels that belong to it."
        )
    places = unknown if len(labels) == len(unknown) else cues
    for number, (index, text) in enumerate(zip(places, texts, strict=True), start=1):
        known = markers[index].text
        if known == UNLABELLED_CUE:
            markers[index] = replace(markers[index], text=text)
        elif known not in (text, GRAZ_CUES.get(text)):
            raise AcquisitionError(
                f"Label {number} of {file.name} is {labels[number - 1]}, but cue {number} of "
                f"{recording.path.name} is {GRAZ_CUES.get(known, known)}. The two do not agree. "
                "Give the labels that belong to this recording."
            )
    return replace(recording, markers=tuple(markers))


def _read_labels(file: Path) -> list[str]:
    """Each is "1", "2", "3" or "4"."""
    try:
        if file.stat().st_size > MAX_HEADER_BYTES:
            raise AcquisitionError(f"It is far too large to be a list of labels. {_FORMS}")
        is_matlab = file.read_bytes().startswith(b"MATLAB")
        labels = _in_matlab(file) if is_matlab else _in_text(file)
        for number, label in enumerate(labels, start=1):
            if label not in _CODES:
                raise AcquisitionError(
                    f"Label {number} is {label[:20]!r}. Use only 1 (left), 2 (right), 3 (feet) "
                    "and 4 (tongue)."
                )
    except AcquisitionError as error:
        raise AcquisitionError(f"Cannot read the true labels in {file}. {error}") from error
    except OSError as error:
        raise AcquisitionError(
            f"Cannot read the true labels in {file}. {error.strerror or error}. {_FORMS}"
        ) from error
    return labels


def _in_matlab(file: Path) -> list[str]:
    variables = matlab_variables(file)
    found = [v for name, v in variables.items() if name.lower().split(".")[-1] == "classlabel"]
    if len(found) != 1 or found[0].ndim > 1:
        raise AcquisitionError(
            f"It has the variables {', '.join(variables)[:120] or '(none)'}, and not one vector "
            f"named classlabel. {_FORMS}"
        )
    return [marker_text(value) for value in found[0].ravel().tolist()]


def _in_text(file: Path) -> list[str]:
    """Headings above the first number, comments and empty lines are passed over."""
    with open_text(file) as text:
        plain = [unicodedata.normalize("NFKC", line) for line in text]
    lines = [_DECIMAL_COMMA.sub("", _COMMENT.split(line)[0]) for line in plain]
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(lines, start=1):
        cells = [cell for cell in _SEPARATORS.split(line) if cell]
        if cells and (rows or all(map(_NUMBER.fullmatch, cells))):
            rows[number] = cells
    if not rows:
        raise AcquisitionError(f"It has no line with only a number. {_FORMS}")
    crowded = [number for number, cells in rows.items() if len(cells) > 1]
    if crowded and len(rows) > 1:
        raise AcquisitionError(f"Line {crowded[0]} holds more than one value. {_FORMS}")
    return [marker_text(cell) for cells in rows.values() for cell in cells]
