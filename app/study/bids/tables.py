"""Adds a row to a table that a lab may have edited. Every byte that is there stays."""

import codecs
import csv
import io
import re
from collections.abc import Mapping

# UTF-32 comes first, since its mark begins like that of UTF-16.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def text_of(content: bytes) -> str:
    """Its ASCII is right in any encoding, and nothing else is needed to find a row."""
    return content.removeprefix(codecs.BOM_UTF8).decode(_encoding(content)).lstrip("\ufeff")


def with_row(content: bytes, row: Mapping[str, str]) -> bytes:
    """The table with `row` at its end, unless it has a row with the same first value.

    The row is ASCII. Raises ValueError, with the cause, for a table that is not understood.
    """
    key, name = next(iter(row.items()))
    try:
        text = text_of(content)
    except UnicodeError:
        raise ValueError("its encoding is damaged") from None
    if re.search("[\0\x1a]", text):
        raise ValueError("it is not plain text")
    delimiter, columns, names = _layout(text, key)
    if _bare(name) in names:
        return content
    ending = found[0] if (found := re.search(r"\r*\n|\r", text)) else "\n"
    line = delimiter.join(row.get(column, "n/a") if column else "" for column in columns)
    added = ("" if text.endswith(("\r", "\n")) else ending) + line + ending
    if _bare(name) not in _layout(text + added, key)[2]:
        raise ValueError("a quotation mark in it is never closed")
    return content + added.encode(_encoding(content))


def _encoding(content: bytes) -> str:
    for encoding in _WIDE:
        first = content[: len(" ".encode(encoding))].decode(encoding, "replace")
        if first == "\ufeff" or "\0" < first < "\x7f":
            return encoding
    return "latin-1"  # takes any byte, and spells ASCII as UTF-8 and the code pages do


def _layout(text: str, key: str) -> tuple[str, list[str], set[str]]:
    """The delimiter, the headings, and the values under the heading `key`."""
    for delimiter in "\t;,":
        try:
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        except csv.Error:
            continue
        for line, cells in enumerate(rows):
            columns = ["_".join(cell.lower().split()) for cell in cells]
            if key in columns:
                at = columns.index(key)
                return delimiter, columns, {_bare(r[at]) for r in rows[line + 1 :] if r[at:]}
    raise ValueError(f"it has no column {key}")


def _bare(name: str) -> str:
    """As people also type it: P1 for sub-P1, or a path as Windows spells it."""
    return name.strip().replace("\\", "/").removeprefix("sub-")
