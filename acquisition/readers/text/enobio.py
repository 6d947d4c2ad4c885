"""Neuroelectrics' .easy: EEG in nanovolts, any sensors, the trigger and Unix time."""

import re
from pathlib import Path

from acquisition.errors import AcquisitionError
from acquisition.limits import MAX_HEADER_BYTES
from acquisition.readers.text.layout import ColumnRole, TableColumn, TableLayout
from acquisition.readers.text.table import open_text

_CAPS = (8, 20, 32)
_MOST_SENSORS = 4  # an accelerometer's three axes, and one additional channel


def easy_layout(path: Path, layout: TableLayout) -> TableLayout:
    """With names and rate from the .info beside it. Without one, the width tells the cap."""
    info = ""
    if (sidecar := path.with_suffix(".info")).is_file():
        with open_text(sidecar) as file:
            info = file.read(MAX_HEADER_BYTES)
    names = re.findall(r"(?m)^\s*Channel \d+: *(\S*)", info.partition("EEG montage")[2] or info)
    rate = re.search(r"(?m)^EEG sampling rate: *(\d{1,9})", info)
    width = len(layout.having(ColumnRole.NUMBERS)) - 2
    fitting = [n for n in ([len(names)] if names else _CAPS) if 0 <= width - n <= _MOST_SENSORS]
    if not fitting:
        raise AcquisitionError(
            f"Its {width + 2} columns fit no Enobio's, or not those in {sidecar.name}. Put the "
            ".info that was saved with it into the same folder."
        )
    columns = [
        *((name, ColumnRole.NUMBERS, "nV") for name in names or [""] * fitting[0]),
        *((f"Aux {n + 1}", ColumnRole.NUMBERS, None) for n in range(width - fitting[0])),
        ("Trigger", ColumnRole.MARKERS, None),
        ("Timestamp", ColumnRole.TIME, "ms"),
    ]
    return TableLayout(
        layout.first_line,
        [TableColumn(index, *column) for index, column in enumerate(columns)],
        float(rate[1]) if rate else None,
    )
