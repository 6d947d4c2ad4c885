"""Messages are written for the terminal. This says the same with the window's own controls."""

import re

_FILE_SETUP = "under Markers and channels"
# For each flag: what it stands for, and where that is set in the window.
_FLAGS = {
    "labels": ("the channels' names", f"under Connect, or for a file {_FILE_SETUP}"),
    "cues": ("the markers", _FILE_SETUP),
    "stream": ("the stream", "under Connect"),
    "port": ("the serial port", "in the list above"),
    "mac-address": ("the MAC address", "in the field above"),
    "serial-number": ("the serial number", "in the field above"),
    "output": ("the study folder", "at the top of the window"),
    "participant": ("the participant", "at the top of the window"),
    "channels": ("the channels", "in the field Choose among, under Review"),
    "classes": ("the ticked classes", "under Review"),
    "model": ("the model", "with Open a model"),
    "rate": ("the rate", "when you open the file"),
    "band": ("the band", "under Review"),
    "trust": ("your trust", "when you open the model"),
    "true-labels": ("the true labels", "with `mibci train` in a terminal"),
    "trial": ("the imagery interval", "with `mibci train` in a terminal"),
}
_NAME = f"--({'|'.join(_FLAGS)})\\b"
_PLACE = re.compile(rf" \({_NAME}\)|, as in {_NAME}[^\n]*?(?=\.(?:\s|$))| with {_NAME}")
_THING = re.compile(rf"(?<=\s){_NAME}")
_COMMANDS = {
    "run `mibci simulate`": "press Use the simulator",
    "See `mibci inspect`": "Look at the run under Replay",
    "See `mibci bridge --list`": "Choose one from the list",
    " (--decoder MODULE:NAME)": ", typed as MODULE:NAME",
    "another output folder": "another study folder",
}


def for_window(text: str) -> str:
    text = _PLACE.sub(lambda found: f" {_FLAGS[found[found.lastindex or 0]][1]}", text)
    text = _THING.sub(lambda found: _FLAGS[found[1]][0], text)
    for command, control in _COMMANDS.items():
        text = text.replace(command, control)
    return text
