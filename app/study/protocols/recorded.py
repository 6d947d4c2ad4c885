"""What a recording keeps of its protocol, so that Replay needs no other file."""

import base64
import hashlib
import io
from contextlib import suppress
from pathlib import Path

from PIL import Image, ImageOps

from acquisition.recording import JournalEntry, Recording
from app.errors import AppError, user_errors
from app.study.protocols.definition import ClassLooks, StudyProtocol
from app.study.protocols.saved import SavedProtocols
from app.study.protocols.toml_file import check_picture, looks_in, protocol_text


def protocol_metadata(protocol: StudyProtocol) -> dict[str, str]:
    if not protocol.name:
        return {}
    return {"protocol": protocol.name, "protocol_text": protocol_text(protocol)}


def recorded_looks(recording: Recording) -> ClassLooks:
    """The captions that the participant read, and the pictures if the run lies in its study."""
    if text := recording.metadata.get("protocol_text"):
        study = Path(*recording.path.absolute().parts[:-4])
        with suppress(*user_errors()):
            return looks_in(text, SavedProtocols(study).folder)
    return ClassLooks()


_PICTURE = "picture"
_PIXELS = 384  # a photograph must not outweigh the EEG


def picture_entries(looks: ClassLooks) -> list[JournalEntry]:
    """Shrinking takes a moment, so call it before a run begins."""
    entries = []
    for name, path in looks.pictures.items():
        # The screen, too, falls back on the built-in picture if the file has gone.
        with suppress(OSError, ValueError), Image.open(path) as image:
            image.thumbnail((_PIXELS, _PIXELS))
            ImageOps.exif_transpose(image).convert("RGBA").save(png := io.BytesIO(), "PNG")
            text = base64.b64encode(png.getvalue()).decode("ascii")
            entries.append(JournalEntry(_PICTURE, {"class": name, "png": text}))
    return entries


def with_own_pictures(looks: ClassLooks, recording: Recording, folder: Path) -> ClassLooks:
    """The recording's pictures are unpacked into `folder`. A damaged one is passed over."""
    pictures = dict(looks.pictures)
    for entry in (entry for entry in recording.journal if entry.kind == _PICTURE):
        with suppress(KeyError, TypeError, ValueError, OSError, AppError):
            png = base64.b64decode(entry.details["png"])
            (path := folder / f"{hashlib.sha256(png).hexdigest()}.png").write_bytes(png)
            pictures[entry.details["class"]] = check_picture(path)
    return ClassLooks(looks.captions, pictures)
