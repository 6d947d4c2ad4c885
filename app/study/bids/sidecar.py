"""What an exported run's `_eeg.json` says of its source, however a lab has saved it since."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from acquisition.readers.bids import OWN_KEY
from app.study.bids.tables import text_of

_SEAL, _BLANK = "ExportSHA256", "0" * 64


def run_files(header: Path) -> list[Path]:
    """All but the sidecar, the header first."""
    stem = header.name.removesuffix("eeg.vhdr")
    parts = ("eeg.vhdr", "eeg.vmrk", "eeg.eeg", "channels.tsv", "events.tsv", "events.json")
    return [header.with_name(stem + part) for part in parts]


def own_section(sidecar: Path) -> dict[str, Any]:
    """Empty if there is none. It is read by itself, since a typo elsewhere is no matter here."""
    with suppress(FileNotFoundError, ValueError):
        for rest in text_of(sidecar.read_bytes()).split(f'"{OWN_KEY}"')[1:]:
            with suppress(ValueError):
                own, _ = json.JSONDecoder().raw_decode(rest.lstrip(": \t\r\n"))
                if isinstance(own, dict) and "SourceSHA256" in own:
                    return own
    return {}


def write_sidecar(header: Path, content: dict[str, Any], is_sealed: bool) -> None:
    """A seal is a hash of all the run's files, by which `is_untouched` knows of any edit."""
    sidecar = header.with_suffix(".json")
    if is_sealed:
        content[OWN_KEY][_SEAL] = _BLANK
    sidecar.write_text(f"{json.dumps(content, indent=4, ensure_ascii=False)}\n", encoding="utf-8")
    if is_sealed:
        seal = _hash(header, _BLANK)
        sidecar.write_bytes(sidecar.read_bytes().replace(_BLANK.encode(), seal.encode()))


def is_untouched(header: Path) -> bool:
    seal = own_section(header.with_suffix(".json")).get(_SEAL)
    return isinstance(seal, str) and _hash(header, seal) == seal


def _hash(header: Path, seal: str) -> str:
    total = hashlib.sha256(header.with_suffix(".json").read_bytes().replace(seal.encode(), b""))
    for path in filter(Path.exists, run_files(header)):
        with path.open("rb") as file:
            total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()
