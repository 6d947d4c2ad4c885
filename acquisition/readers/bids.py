"""The tables of events and channels that lie beside a BIDS recording. They overrule the file."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from acquisition.channel_kinds import is_known_type
from acquisition.errors import AcquisitionError
from acquisition.labels import canonical_label
from acquisition.limits import MAX_CHANNELS, check_markers
from acquisition.readers.annotations import annotate
from acquisition.readers.assembly import Contents
from acquisition.readers.text.table import Table, is_missing, open_text
from acquisition.recording import Marker

# In the _eeg.json of mibci's exports: what BIDS has no field for.
OWN_KEY, OWN_VERSION = "mibci", 1
_LEVELS = 4  # eeg, session, subject and the dataset's own folder
# Columns that may name the events where `trial_type` and `value` do not, the likeliest first.
_NAMING = ("type", "label|class|cond|cue", "marker|trig|code|event|name|desc|stim(?!_file)")


def apply_sidecars(path: Path, contents: Contents) -> None:
    """For a file named like sub-01_task-x_eeg.edf, take in its _channels.tsv and _events.tsv."""
    *entities, suffix = path.name.partition(".")[0].split("_")
    if suffix != "eeg" or not entities:
        return
    for kind, apply in (("channels", _apply_channels), ("events", _apply_events)):
        if sidecar := _find(path, set(entities), kind):
            with _opened(sidecar) as table:
                apply(table, contents)
    _apply_own_section(path.with_suffix(".json"), contents)


def _apply_own_section(sidecar: Path, contents: Contents) -> None:
    """Give an export of one of mibci's runs its classes, imagery interval and markers back."""
    text = b""
    with suppress(OSError):
        text = sidecar.read_bytes()
    if f'"{OWN_KEY}"'.encode() not in text.replace(b"\0", b""):  # in UTF-16 too
        return
    try:
        if (own := json.loads(text).get(OWN_KEY)) is None:
            return
        if own["Version"] > OWN_VERSION:
            raise AcquisitionError("A newer release of mibci exported it. Upgrade mibci.")
        contents.metadata = {key: str(value) for key, value in own["Metadata"].items()}
        contents.measured_rate = float(own["MeasuredRate"])
        spelt = own["Markers"]
        contents.markers = [
            Marker(marker.sample, str(spelt.get(marker.text, marker.text)))
            for marker in contents.markers
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise AcquisitionError(
            f"{sidecar.name}, which holds its classes and timing, is damaged. Export it again."
        ) from None


def _find(path: Path, entities: set[str], kind: str) -> Path | None:
    """The nearest table whose name says nothing that the recording's does not: BIDS inheritance."""
    for folder in path.absolute().parents[:_LEVELS]:
        tables = folder.glob(f"*_{kind}.tsv")
        if fitting := [table for table in tables if set(table.name.split("_")[:-1]) <= entities]:
            return max(fitting, key=lambda table: len(table.name))
        if folder.name != "eeg" and not folder.name.startswith(("sub-", "ses-")):
            break
    return None


@contextmanager
def _opened(sidecar: Path) -> Iterator[Table]:
    try:
        with open_text(sidecar) as file:
            yield Table(file)
    except AcquisitionError as error:
        raise AcquisitionError(f"The fault is in {sidecar.name}. {error}") from error


def _records(table: Table, key: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells that are not missing, by column."""
    for header in table.head:
        names = ["_".join(cell.lower().split()) for cell in header.cells]
        if key in names:
            for row in table.rows_from(header.line + 1, len(names), names.index(key) + 1):
                cells = zip(names, row.cells, strict=False)
                yield row.line, {name: cell.strip() for name, cell in cells if not is_missing(cell)}
            return
    if table.head:
        raise AcquisitionError(f"It has no column {key!r}. Put back its first line.")


def _apply_channels(table: Table, contents: Contents) -> None:
    labels = [canonical_label(label or "") for label in contents.labels]
    types, bad = list(contents.types), set(contents.bad_channels)
    unknown: list[str] = []
    odd_types: dict[str, str] = {}
    for _, record in _records(table, "name"):
        name = record.get("name", "")
        if name in contents.labels:
            column = contents.labels.index(name)
        elif canonical_label(name) in labels:
            column = labels.index(canonical_label(name))
        else:
            unknown += [name] if len(unknown) < MAX_CHANNELS else []
            continue
        if is_known_type(kind := record.get("type", "")):
            types[column] = kind or types[column]
        else:
            odd_types[name] = kind
        if (status := record.get("status", "").lower()) in ("good", "bad"):
            bad = bad | {column} if status == "bad" else bad - {column}
    contents.types, contents.bad_channels = types, sorted(bad)
    for name, kind in list(odd_types.items())[:1]:
        contents.warnings.append(
            f"The table of channels gives {len(odd_types)} a type that BIDS does not have, such as "
            f"{kind[:40]!r} for {name[:40]}. Those types were not used."
        )
    if unknown:
        contents.warnings.append(
            f"The table of channels lists {len(unknown)} that the file lacks, such as "
            f"{unknown[0][:40]!r}. What it says of them was not used."
        )


def _apply_events(table: Table, contents: Contents) -> None:
    rows: list[tuple[float, float, dict[str, str]]] = []
    n_rows, end = 0, len(contents.samples) / contents.rate
    for n_rows, (line, record) in enumerate(_records(table, "onset"), start=1):
        check_markers(n_rows)
        onset, duration = (table.number(record.get(n, ""), line) for n in ("onset", "duration"))
        duration = min(duration, 2 * end) if duration > 0 else 0.0
        if math.isfinite(onset) and -duration <= onset <= end:
            rows.append((onset, duration, record))
    if not n_rows:
        return
    texts = _event_names([record for *_, record in rows], contents.warnings)
    if rows and not any(texts):
        contents.warnings.append(
            "The table of events names none of them, so the file's own markers were used. "
            "To use the table, give it a column 'trial_type'."
        )
        return
    # A row that the user deleted is a trial that they rejected, so the file's markers must go.
    own = {marker.sample: marker.text for marker in contents.markers}
    contents.markers, contents.markers_are_final = [], True
    notes = [
        (onset, duration, text or own.get(round(onset * contents.rate), ""))
        for (onset, duration, _), text in zip(rows, texts, strict=True)
    ]
    annotate(contents, notes)
    contents.warnings += table.doubts_about(marker.text for marker in contents.markers)
    if nameless := sum(not text for *_, text in notes):
        contents.warnings.append(f"{nameless} event(s) in the table of events have no name.")
    if lost := n_rows - len(rows):
        contents.warnings.append(f"{lost} event(s) that belong to no EEG sample were left out.")


def _event_names(records: list[dict[str, str]], warnings: list[str]) -> list[str]:
    """Each row's marker, which is empty if nothing names it."""
    filled = dict.fromkeys(column for record in records for column in record)
    column = "trial_type"
    if not {column, "value"} & set(filled):
        column = next((c for words in _NAMING for c in filled if re.search(words, c)), "")
        if not column:
            return [""] * len(records)
        warnings.append(f"The events have no 'trial_type', so {column[:40]!r} names them.")
    pairs = [(record.get(column, ""), record.get("value", "")) for record in records]
    n_values = Counter(kind for kind, _ in set(pairs))
    return [_text(kind, value, n_values[kind] > 1) for kind, value in pairs]


def _text(kind: str, value: str, is_ambiguous: bool) -> str:
    """As MNE-BIDS names an event: by its type, and by its value too if the type has several."""
    return f"{kind}/{value}" if kind and value and is_ambiguous else kind or value
