"""The model file: a zip of versioned JSON and .npy arrays. Reading it runs nothing from it."""

import hashlib
import io
import json
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from decoders.base import MOST_CLASSES
from decoders.commands import CommandSettings
from decoders.errors import DecoderError
from decoders.model import Model
from decoders.packing import pack, unpack
from decoders.provenance import Provenance
from decoders.registry import available, create
from decoders.storage.atomic import write_atomically
from decoders.thresholds import UnwantedPeaks
from decoders.windows import FrontEnd, WindowStream

FORMAT = "mibci-model"
VERSION = 2
MOST_UNPACKED_BYTES = 1 << 29
_MOST_JSON_BYTES = 1 << 22
_MOST_CHANNELS = 1024
_MOST_FILTER_VALUES = 1 << 25  # in the filter bank's matrices, and in a window


@dataclass(frozen=True)
class _Header:
    decoder: str
    classes: tuple[str, ...]
    labels: tuple[str, ...]
    candidates: tuple[int, ...]
    selected: tuple[int, ...]
    cues: dict[str, str]
    trial: tuple[float, float]
    commands: CommandSettings
    front_end: FrontEnd
    amplitude: float
    peaks: UnwantedPeaks = field(default_factory=UnwantedPeaks)  # since version 2
    provenance: Provenance = field(default_factory=Provenance)  # since version 2


def save(model: Model, path: Path | str) -> None:
    """Write the model; an earlier file at `path` is replaced only once this one is whole."""
    decoder = model.decoder
    header = _Header(
        model.name,
        model.classes,
        model.labels,
        model.candidates,
        tuple(decoder.channels_),
        dict(model.cues),
        model.trial,
        model.commands,
        decoder.front_end_,
        decoder.amplitude_,
        model.peaks,
        model.provenance,
    )
    arrays: dict[str, np.ndarray] = {}
    content = {
        "format": FORMAT,
        "version": VERSION,
        "model": pack(header, "model", arrays),
        "parameters": {k: np.asarray(v).tolist() for k, v in decoder.get_params().items()},
        "state": pack(decoder.state_, "state", arrays),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("model.json", json.dumps(content, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, buffer.getvalue())


def fingerprint(model: Model) -> str:
    """A hash of all that the model has learnt, by which recordings name it.

    Saving and loading leave it as it is, and so does a new field that holds its default.
    """
    arrays: dict[str, np.ndarray] = {}
    content = pack(model.decoder.fingerprinted_state(), "state", arrays, defaults=False)
    digest = hashlib.sha256(json.dumps(content).encode())
    for array in arrays.values():
        digest.update(array.tobytes())
    return digest.hexdigest()


def load(path: Path | str) -> Model:
    """Read a model, or raise DecoderError saying why it cannot be used."""
    with _opened(Path(path)) as archive:
        return _read(archive, Path(path))


def read_provenance(path: Path) -> Provenance:
    """As `load(path).provenance`, but quick: the decoder is neither read nor checked."""
    with _opened(path) as archive:
        header = json.loads(_read_member(archive, "model.json", _MOST_JSON_BYTES))["model"]
        return unpack(Provenance, header.get("provenance", {}), "provenance", lambda _: np.empty(0))


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    if not path.is_file():
        raise DecoderError(f"There is no model file {path}. Make one with calibrate or train.")
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                yield archive
        except _Refused as error:
            raise DecoderError(str(error)) from None
        # Damage can surface anywhere in zip, zlib, JSON or numpy, each with errors of its own.
        except Exception as error:
            raise DecoderError(
                f"{path} is not a mibci model, or is damaged ({str(error)[:200]}). "
                "Give a .mibci file, or train again from the recordings."
            ) from error


class _Refused(Exception):
    """The file may be sound, but cannot be used here."""


def _read(archive: zipfile.ZipFile, path: Path) -> Model:
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise _Refused(
            f"{path} unpacks to more than {MOST_UNPACKED_BYTES >> 20} MB, far more than a model "
            "needs. Train again from the recordings."
        )
    content = json.loads(_read_member(archive, "model.json", _MOST_JSON_BYTES))
    if content["format"] != FORMAT or content["version"] < 1:
        raise ValueError("another format")
    if content["version"] > VERSION or content["model"]["decoder"] not in available():
        raise _Refused(f"{path} was made by a newer release of mibci. Upgrade mibci to use it.")

    def read_array(name: str) -> np.ndarray:
        return _parse_array(_read_member(archive, f"{name}.npy", MOST_UNPACKED_BYTES))

    header: _Header = unpack(_Header, content["model"], "model", read_array)
    _check_header(header, content["parameters"])
    try:
        decoder = create(header.decoder, **content["parameters"])
    except DecoderError as error:  # a decoder whose extra is not installed
        raise _Refused(str(error)) from None
    if len(header.selected) > decoder.most_channels:
        raise ValueError("it has more channels than its decoder selects")
    decoder.classes_ = np.array(header.classes)
    decoder.n_channels_ = len(header.candidates)
    decoder.channels_ = np.array(header.selected)
    decoder.front_end_ = header.front_end
    decoder.amplitude_ = header.amplitude
    decoder.state_ = decoder.read_state(
        content["version"], lambda kind: unpack(kind, content["state"], "state", read_array)
    )
    model = Model(
        decoder,
        header.labels,
        header.candidates,
        header.cues,
        header.trial,
        header.commands,
        header.peaks,
        header.provenance,
    )
    _try_one_window(model)
    return model


def _read_member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> bytes:
    member = archive.getinfo(name)
    if member.file_size > most_bytes or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is too large or oddly packed")
    with archive.open(member) as file:
        return file.read(member.file_size)


def _parse_array(data: bytes) -> np.ndarray:
    """Unlike np.load, this allocates nothing on the word of the header."""
    file = io.BytesIO(data)
    if npy.read_magic(file) != (1, 0):
        raise ValueError("an array has an unknown version")
    shape, fortran_order, dtype = npy.read_array_header_1_0(file)
    values = np.frombuffer(data, dtype, offset=file.tell())
    return values.reshape(shape, order="F" if fortran_order else "C").copy(order="K")


def _check_header(header: _Header, parameters: dict[str, Any]) -> None:
    front_end = header.front_end
    bands = (*front_end.bands, *([front_end.prefilter] if front_end.prefilter else []))
    sound = (
        2 <= len(set(header.classes)) == len(header.classes) <= MOST_CLASSES
        and len(header.labels) <= _MOST_CHANNELS
        and _are_indices(header.candidates, len(header.labels))
        and _are_indices(header.selected, len(header.candidates))
        and list(header.selected) == sorted(header.selected)
        and -600 < header.trial[0] < header.trial[1] < 600
        and 1e-15 < header.amplitude < 1e12
        and header.peaks.false_per_minute >= 0
        and front_end.rate == parameters["sfreq"]
        and 1 <= len(front_end.bands) <= 64
        and all(0 < band.low < band.high and 1 <= band.order <= 10 for band in bands)
        and 0.005 <= front_end.step_seconds <= front_end.window_seconds <= 60
        and min(front_end.lowest_rate, front_end.rate) >= 1
        and max(
            front_end.step**2,
            len(bands) * front_end.step**2 // front_end.decimation,
            len(bands)
            * len(header.candidates)
            * math.ceil(front_end.window / front_end.decimation),
        )
        <= _MOST_FILTER_VALUES
    )
    if not sound:
        raise ValueError("its classes, channels or filters are impossible")


def _are_indices(indices: tuple[int, ...], length: int) -> bool:
    return 0 < len(set(indices)) == len(indices) and all(0 <= index < length for index in indices)


def _try_one_window(model: Model) -> None:
    """Parts that do not fit each other must fail here, not in front of a participant."""
    decoder = model.decoder
    shape = (decoder.front_end_.window, len(decoder.channels_))
    noise = decoder.amplitude_ * np.random.default_rng(0).standard_normal(shape)
    for window in WindowStream(decoder.front_end_, shape[1]).push(noise):
        with np.errstate(all="ignore"):
            probabilities = (
                decoder.start_decoding().decide(window.signals(), track=True).probabilities
            )
        if probabilities.shape != (len(model.classes),) or not np.isfinite(probabilities).all():
            raise ValueError("its parts do not fit each other")
