"""Dataclasses to JSON values and named arrays, and back with every type and shape checked.

The annotations drive the reading, so a file can name nothing to import or call. An array field
is `Annotated[FloatArray, "n_bands n_channels"]`; within a dataclass, one name is one length.
Other fields are int, float, bool, str, dict[str, str], tuples, dataclasses, and X | None.
A union of dataclasses is told apart by the default of a field `kind` in each.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from decoders.arrays import BoolArray, IntArray
from decoders.errors import DecoderError

_PLAIN = (int, float, bool, str)
# Metadata for the few fields that recordings' fingerprints count even at their default.
ALWAYS_COUNTED = {"always_counted": True}


def pack(value: Any, path: str, arrays: dict[str, np.ndarray], defaults: bool = True) -> Any:
    """The JSON form of `value`. Its arrays go into `arrays`, named by their `path`.

    Without `defaults`, a field that holds its default is left out, as if it did not exist.
    """
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return list(value.shape)
    if is_dataclass(value):
        return {
            field.name: pack(getattr(value, field.name), f"{path}.{field.name}", arrays, defaults)
            for field in fields(value)
            if defaults or not _is_default(field, getattr(value, field.name))
        }
    if isinstance(value, tuple):
        return [pack(item, f"{path}.{index}", arrays, defaults) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _is_default(field: Field[Any], value: Any) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    if default is MISSING or field.metadata == ALWAYS_COUNTED:
        return False
    usual: dict[str, np.ndarray] = {}
    found: dict[str, np.ndarray] = {}
    return (
        pack(default, "", usual) == pack(value, "", found)
        and usual.keys() == found.keys()
        and all(np.array_equal(usual[name], found[name]) for name in usual)
    )


def unpack(
    kind: Any,
    value: Any,
    path: str,
    read_array: Callable[[str], np.ndarray],
    lengths: dict[str, int] | None = None,
) -> Any:
    """Rebuild a `kind` from what `pack` made, or raise ValueError naming what does not fit."""
    origin, arguments = get_origin(kind), get_args(kind)
    lengths = {} if lengths is None else lengths
    if origin is Annotated:
        return _checked_array(read_array(path), kind, value, path, lengths)
    if origin in (Union, UnionType):
        lists = [each for each in arguments if get_origin(each) is tuple and type(value) is list]
        kind = (lists or _of_kind(arguments, value) or arguments)[0]
        is_none = value is None and type(None) in arguments
        return None if is_none else unpack(kind, value, path, read_array, lengths)
    if isinstance(kind, type) and is_dataclass(kind):
        hints, lengths = get_type_hints(kind, include_extras=True), {}
        names = {field.name for field in fields(kind)}
        _require(isinstance(value, dict) and set(value) <= names, path)
        return kind(
            **{
                name: unpack(hints[name], item, f"{path}.{name}", read_array, lengths)
                for name, item in value.items()
            }
        )
    if origin is tuple:
        _require(isinstance(value, list), path)
        kinds = [arguments[0]] * len(value) if arguments[-1] is Ellipsis else arguments
        _require(len(kinds) == len(value), path)
        return tuple(
            unpack(item_kind, item, f"{path}.{index}", read_array)
            for index, (item_kind, item) in enumerate(zip(kinds, value, strict=True))
        )
    if origin is dict:
        _require(isinstance(value, dict), path)
        return {key: unpack(arguments[1], item, path, read_array) for key, item in value.items()}
    if kind is float:
        _require(type(value) in (int, float) and math.isfinite(value), path)
        return float(value)
    _require(type(value) is kind, path)
    return value


def _of_kind(choices: tuple[Any, ...], value: Any) -> list[Any]:
    name = value.get("kind") if isinstance(value, dict) else None
    return [each for each in choices if name and getattr(each, "kind", None) == name]


def check_storable(state_type: Any, owner: str) -> None:
    """Refuse a decoder's `state_type` if `unpack` could not rebuild it."""
    fault = "its state_type is no dataclass"
    if is_dataclass(state_type):
        try:
            fault = next(_unstorable(state_type, "state", set()), "")
        except NameError as error:
            fault = f"its annotations cannot be read ({error})"
    if fault:
        raise unstorable_state(owner, fault)


def unstorable_state(owner: str, fault: str) -> DecoderError:
    return DecoderError(
        f"What {owner} learns cannot be stored: {fault}. Let `learn` return all of it in one "
        "dataclass, the state_type, of numbers, text, tuples and finite arrays that are annotated "
        'as in Annotated[FloatArray, "n_features n_classes"]. A scikit-learn pipeline needs no '
        "subclass: give it as the decoder itself."
    )


def _unstorable(kind: Any, path: str, seen: set[type]) -> Iterator[str]:
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind, include_extras=True)
        for field in () if kind in seen else fields(kind):
            yield from _unstorable(hints[field.name], f"{path}.{field.name}", seen | {kind})
    elif origin is tuple or (origin in (Union, UnionType) and _is_readable_union(arguments)):
        for each in arguments:
            yield from () if each in (Ellipsis, NoneType) else _unstorable(each, path, seen)
    elif not (
        kind in _PLAIN
        or (origin is dict and arguments[0] is str and arguments[1] in _PLAIN)
        or (origin is Annotated and len(arguments) == 2 and isinstance(arguments[1], str))
    ):
        yield f"{path} has the type {getattr(kind, '__name__', kind)}"


def _is_readable_union(choices: tuple[Any, ...]) -> bool:
    return choices[1:] == (NoneType,) or all(hasattr(each, "kind") for each in choices)


def _checked_array(
    array: np.ndarray, kind: Any, shape: Any, path: str, lengths: dict[str, int]
) -> np.ndarray:
    array_type, dimensions = get_args(kind)
    dtypes = "iu" if array_type == IntArray else "b" if array_type == BoolArray else "f"
    names = dimensions.split()
    _require(array.dtype.kind in dtypes and bool(np.isfinite(array).all()), path)
    _require(list(array.shape) == shape and array.ndim == len(names), path)
    for name, length in zip(names, array.shape, strict=True):
        _require(lengths.setdefault(name, length) == length, path)
    return array


def _require(condition: bool, path: str) -> None:
    if not condition:
        raise ValueError(f"{path} has the wrong type, shape or value")
