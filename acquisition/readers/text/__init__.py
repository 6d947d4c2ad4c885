"""Text files: OpenBCI GUI, OpenViBE, Enobio, and any other table with a column for each channel."""

from pathlib import Path

from acquisition.readers.assembly import Contents
from acquisition.readers.text import enobio, openbci, openvibe, plain
from acquisition.readers.text.layout import find_layout
from acquisition.readers.text.table import Table, open_text


def read_text(path: Path, rate: float | None) -> Contents:
    """rate, in Hz, is used if the file states none."""
    with open_text(path) as file:
        table = Table(file)
        if openbci.is_openbci(table):
            return openbci.read_openbci(table, rate)
        if header := openvibe.find_header(table):
            return openvibe.read_openvibe(table, header)
        layout = find_layout(table)
        if path.suffix.lower() == ".easy" and not layout.has_header:
            layout = enobio.easy_layout(path, layout)
        return plain.read_plain(table, layout, rate)
