"""What mibci remembers between launches: channel names per amplifier and the operator's choices."""

import json
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from app.errors import own_folder

VERSION = 1
_MAX_BYTES = 4_000_000

T = TypeVar("T", str, bool, int, float)


@dataclass(frozen=True)
class ChannelSetup:
    labels: tuple[str, ...]
    is_eeg: tuple[bool, ...]


@dataclass
class Settings:
    """The settings file's content. `problem` says why it could not be read, if so."""

    path: Path
    content: dict[str, Any] = field(default_factory=dict)
    problem: str | None = None
    writable: bool = True

    def channels_for(self, amplifier: str, n_channels: int) -> ChannelSetup | None:
        """The names and ticks last given to the stream of this name and channel count."""
        channels = self.content.get("amplifiers", {}).get(_key(amplifier, n_channels))
        if channels is None or len(channels) != n_channels:
            return None
        return ChannelSetup(
            tuple(channel["name"].strip() for channel in channels),
            tuple(channel["eeg"] for channel in channels),
        )

    def remember_channels(self, amplifier: str, setup: ChannelSetup) -> None:
        self.content.setdefault("amplifiers", {})[_key(amplifier, len(setup.labels))] = [
            {"name": name, "eeg": bool(eeg)}
            for name, eeg in zip(setup.labels, setup.is_eeg, strict=True)
        ]

    def choice(self, name: str, default: T) -> T:
        """A remembered choice, or `default` where there is none of its type."""
        value = self.content.get("choices", {}).get(name)
        # Editors and JSON tools write 2.0 as 2, and 20 as 20.0.
        if {type(value), type(default)} <= {int, float}:
            return type(default)(value) if abs(value) < 1e9 else default
        return value if type(value) is type(default) else default

    def remember(self, **choices: str | bool | int | float) -> None:
        self.content.setdefault("choices", {}).update(choices)

    def save(self) -> None:
        # Imported late: to read the settings, `mibci bridge` must not wait for the decoders.
        from decoders.storage.atomic import write_atomically

        if not self.writable:
            return
        self.path.parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps({**self.content, "version": VERSION}, indent=2, ensure_ascii=False)
        write_atomically(self.path, f"{text}\n".encode(errors="backslashreplace"))


def settings_path() -> Path:
    return own_folder() / "settings.json"


def load_settings(path: Path | None = None) -> Settings:
    """Read the settings. This never fails, and never lets an unreadable file be overwritten."""
    path = path or settings_path()
    try:
        with path.open("rb") as file:
            content = _parse(file.read(_MAX_BYTES + 1))
    except FileNotFoundError:
        return Settings(path)
    except OSError as error:
        problem = f"{path} cannot be read ({error.strerror}). Nothing is remembered until it can."
        return Settings(path, problem=problem, writable=False)
    except (ValueError, RecursionError) as error:
        return _set_aside(path, error)
    if content["version"] > VERSION:
        problem = f"{path} is from a newer mibci and is left as it is. Upgrade mibci to use it."
        return Settings(path, problem=problem, writable=False)
    return Settings(path, content)


def _key(amplifier: str, n_channels: int) -> str:
    return f"{amplifier} ({n_channels} channels)"


def _parse(data: bytes) -> dict[str, Any]:
    if len(data) > _MAX_BYTES:
        raise ValueError("it is far too large")
    try:
        # Given bytes, json finds UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
        content = json.loads(data)
    except UnicodeDecodeError:
        raise ValueError("it is not saved as UTF-8") from None
    if not isinstance(content, dict) or type(content.get("version")) not in (int, float):
        raise ValueError('it has no "version" number')
    if content["version"] > VERSION:
        return content
    for section in ("amplifiers", "choices"):
        if not isinstance(content.get(section, {}), dict):
            raise ValueError(f'"{section}" is not an object')
    for amplifier, channels in content.get("amplifiers", {}).items():
        if not isinstance(channels, list) or not all(map(_is_channel, channels)):
            raise ValueError(f'each channel of {amplifier} needs a "name" and "eeg": true or false')
    return content


def _is_channel(entry: object) -> bool:
    return (
        isinstance(entry, dict)
        and isinstance(entry.get("name"), str)
        and isinstance(entry.get("eeg"), bool)
    )


def _set_aside(path: Path, error: Exception) -> Settings:
    names = (path.with_name(f"{path.stem}.damaged-{n}{path.suffix}") for n in count(1))
    kept = next(name for name in names if not name.exists())
    problem = f"The settings file is damaged: {error}. mibci starts with its defaults."
    try:
        path.rename(kept)
    except OSError:
        return Settings(path, problem=f"{problem} Mend or delete {path}.", writable=False)
    return Settings(
        path, problem=f"{problem} The file is kept as {kept}; mend it and rename it to {path.name}."
    )
