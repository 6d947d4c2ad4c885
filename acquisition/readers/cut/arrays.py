"""Finds the trials, their labels and their axes among a file's variables. It never guesses."""

import re
from contextlib import suppress
from itertools import permutations
from pathlib import Path

import numpy as np

from acquisition.errors import AcquisitionError, RateUnknownError
from acquisition.labels import canonical_label
from acquisition.limits import check_signal
from acquisition.markers import marker_text
from acquisition.positions import ELECTRODES
from acquisition.readers.assembly import Contents, overruled
from acquisition.readers.cut.joining import joined
from acquisition.readers.cut.variables import (
    Variables,
    has_matlab_objects,
    matlab_variables,
    numpy_variables,
)
from acquisition.readers.unreadable import AS_TABLE

# What variables are called, in lower case and with nothing but letters and digits.
_LABELS = re.compile(r"^y(s|true|train|test|data|all)?\d*$|label|class|target")
_CHANNELS = re.compile(r"chan|^chs?(names?|labels?)?$|clab|electrode")
_RATE = re.compile(r"(fs|sr|sf|sfreq|s?rate|fsamp(le)?|samp(le|ling)?(rate|freq(uency)?))(hz)?")
_TMIN = re.compile(r"tmin|xmin")
_TIMES = re.compile(r"t|times?(s|ms|vec(tor)?|points|axis)?")

_MOST_CLASSES = 16
_MOST_UNNAMED_CHANNELS = 300  # the densest caps have 256 electrodes, and a few other inputs
_SHORTEST_SECONDS = 0.5  # no decoder works on less
_USUAL_SECONDS = 1.0
_AS_NPZ = (
    "numpy.savez('trials.npz', X=X, y=y, sfreq=250), with X as (trials, channels, samples) and a "
    "label for each trial in y"
)

Axes = tuple[int, ...]  # which of an array's axes hold the trials, the channels and the times


def read_numpy_trials(path: Path, rate: float | None) -> Contents:
    variables = numpy_variables(path)
    if not _arrays(variables):
        raise AcquisitionError(
            f"It is a NumPy file with the arrays {_listed(variables)}, and none has three axes. "
            f"Save cut trials with {_AS_NPZ}. Write a continuous recording as {AS_TABLE}, with "
            "numpy.savetxt."
        )
    return _contents(variables, rate, is_numpy=True)


def read_matlab_trials(path: Path, rate: float | None) -> Contents:
    variables = matlab_variables(path)
    if not _arrays(variables) and has_matlab_objects(path):
        raise AcquisitionError(
            "It is a MATLAB file of objects, such as tables or a toolbox's own classes, which only "
            f"MATLAB can open. Load it there, and write the EEG as {AS_TABLE}, as with "
            "writematrix(samples, 'run.csv'). Or save cut trials as plain arrays."
        )
    if not _arrays(variables):
        raise AcquisitionError(
            f"It is a MATLAB file with the variables {', '.join(variables)[:120] or '(none)'}, and "
            "no continuous EEGLAB or FieldTrip recording, nor cut trials in an array of three "
            f"axes. In MATLAB, write the EEG as {AS_TABLE}, as with writematrix(samples, "
            "'run.csv')."
        )
    return _contents(variables, rate, is_numpy=False)


def holds_plain_trials(path: Path) -> bool:
    """Whether a MATLAB file has trials, and is not EEGLAB's, though a variable may be named EEG."""
    with suppress(AcquisitionError):
        variables = matlab_variables(path)
        return bool(_arrays(variables)) and not {"pnts", "nbchan"} <= set(map(_word, variables))
    return False


def _contents(variables: Variables, given_rate: float | None, is_numpy: bool) -> Contents:
    arrays = _arrays(variables)
    is_documented = is_numpy and "X" in arrays
    if is_documented:
        arrays = {"X": arrays["X"]}
    searched = {"y": variables["y"]} if is_numpy and "y" in variables else variables
    labels = _label_vectors(searched, arrays, first_class=0 if is_numpy else 1)
    name, classes = _only_pair(variables, arrays, labels)
    array, rate = arrays[name], _rate(variables, given_rate)
    names, times = _channel_names(variables, array.shape), _times(variables, array.shape)
    orders = _possible_axes(array.shape, len(classes), rate, names, times)
    axes = (0, 1, 2) if is_documented and (0, 1, 2) in orders else None
    trials = array.transpose(axes or _only_axes(name, array.shape, orders, len(classes), rate))
    contents = joined(trials, classes, rate, _tmin(variables, times, rate))
    contents.labels = names or contents.labels
    if (stated := set(_numbers(variables, _RATE).values())) and rate not in stated:
        contents.warnings.append(overruled(max(stated), rate))
    return contents


def _arrays(variables: Variables) -> Variables:
    return {k: v for k, v in variables.items() if v.ndim == 3 and v.dtype.kind in "iuf"}


def _word(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2]).lower()


def _listed(variables: Variables) -> str:
    shapes = (f"{name} {value.shape}" if value.ndim else name for name, value in variables.items())
    return ", ".join(shapes)[:240] or "(none)"


def _label_vectors(
    variables: Variables, arrays: Variables, first_class: int
) -> dict[str, list[str]]:
    """The variables that could hold a class for each trial: by their name, else by their values."""
    lengths = {length for array in arrays.values() for length in array.shape}
    named, others, unique = {}, {}, {}
    for name, value in variables.items():
        vector = _as_vector(value, first_class) if value.ndim < 3 else None
        if vector is None or _is_of_channels(name):
            continue
        n_kinds, is_text = len(np.unique(vector)), vector.dtype.kind == "U"
        is_coded = is_text or not (np.nan_to_num(vector) % 1).any()
        is_named, repeats = bool(_LABELS.search(_word(name))), n_kinds < len(vector)
        if n_kinds > _MOST_CLASSES + 1:  # one more stands for no label
            continue
        if is_named and repeats:
            named[name] = vector
        elif repeats and is_coded and n_kinds > 1:
            others[name] = vector
        elif is_named and is_coded and not is_text:  # more often a list of the classes
            unique[name] = vector
    return {
        name: [_label(each) for each in vector.tolist()]
        for name, vector in (named or others or unique).items()
        if len(vector) in lengths
    }


def _label(value: object) -> str:
    text = marker_text(value)
    return "" if text.lower() == "nan" else text


def _is_of_channels(name: str) -> bool:
    return any(_CHANNELS.search(_word(part)) for part in name.split("."))


def _as_vector(value: np.ndarray, first_class: int) -> np.ndarray | None:
    """A row or column as it is, and a one-hot matrix as the place of each trial's 1."""
    value = value.squeeze()
    value = value.astype(int) if value.dtype == bool else value
    if value.ndim != 2:
        return value if value.ndim == 1 else None
    rows = value if value.shape[0] > value.shape[1] else value.T
    if rows.dtype.kind == "U" or not np.isin(rows, (0, 1)).all() or rows.sum(axis=1).max() != 1:
        return None
    return np.where(rows.any(axis=1), rows.argmax(axis=1) + first_class, np.nan)


def _only_pair(
    variables: Variables, arrays: Variables, labels: dict[str, list[str]]
) -> tuple[str, list[str]]:
    """The name of the array of trials, and each trial's label."""
    if not labels:
        others = {name: value for name, value in variables.items() if name not in arrays}
        raise AcquisitionError(
            f"It has trials in {_listed(arrays)}, but no labels that fit them among "
            f"{_listed(others)}. Save them with a vector y that has one class for each trial, "
            f"and at most {_MOST_CLASSES} different ones."
        )
    counts = set(map(len, labels.values()))
    fitting = {name: array for name, array in arrays.items() if counts & set(array.shape)}
    if len(fitting) > 1:
        raise AcquisitionError(
            f"Several arrays could be the trials: {_listed(fitting)}. "
            "Save one of them, with its labels, in a file of its own."
        )
    if len(set(map(tuple, labels.values()))) > 1:
        raise AcquisitionError(
            f"Several variables could be the labels: {', '.join(labels)[:240]}. "
            "Save the trials with only one of them, named y."
        )
    return next(iter(fitting)), next(iter(labels.values()))


def _numbers(variables: Variables, names: re.Pattern[str]) -> dict[str, float]:
    """The variables of such a name that hold one number, be it once or for each trial."""
    found = {}
    for name, value in variables.items():
        if names.fullmatch(_word(name)) and (value == value.flat[0]).all():
            with suppress(ValueError):
                found[name] = float(value.flat[0])
    return {name: number for name, number in found.items() if np.isfinite(number)}


def _rate(variables: Variables, given: float | None) -> float:
    stated = _numbers(variables, _RATE)
    rates = set(stated.values())
    rate = given or (rates.pop() if len(rates) == 1 else None)
    if rate is None:
        listed = ", ".join(f"{name} = {value:g}" for name, value in stated.items())
        problem = f"several sampling rates ({listed[:120]})" if stated else "no sampling rate"
        raise RateUnknownError(f"It states {problem}. Give the rate, as in --rate 250.")
    check_signal(1, rate)
    return rate


def _channel_names(variables: Variables, shape: tuple[int, ...]) -> list[str]:
    found = []
    for name, value in variables.items():
        if value.dtype.kind == "U" and value.size in shape:
            names = [text.strip() for text in value.ravel().tolist()]
            share = np.mean([canonical_label(text) in ELECTRODES for text in names])
            if len(set(names)) == len(names) and (share > 0.5 or _is_of_channels(name)):
                found.append((share, names))
    return max(found, default=(0, []))[1]


def _times(variables: Variables, shape: tuple[int, ...]) -> np.ndarray | None:
    """The time of each of a trial's samples, (n_times,), in any unit."""
    for name, value in variables.items():
        if _TIMES.fullmatch(_word(name)) and value.dtype.kind in "iuf":
            times = np.atleast_2d(value.squeeze())[0].astype(float)  # FieldTrip's has a row a trial
            if times.ndim == 1 and len(times) in shape and len(times) > 2:
                steps = np.diff(times)
                if steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0):
                    return times
    return None


def _tmin(variables: Variables, times: np.ndarray | None, rate: float) -> float | None:
    if stated := _numbers(variables, _TMIN):
        return next(iter(stated.values()))
    if times is None:
        return None
    first = round(times[0] / np.diff(times).mean())
    return None if first in (0, 1) else first / rate  # such times may only count the samples


def _possible_axes(
    shape: tuple[int, ...], n_trials: int, rate: float, names: list[str], times: np.ndarray | None
) -> list[Axes]:
    return [
        (trial, channel, time)
        for trial, channel, time in permutations(range(3))
        if shape[trial] == n_trials
        and (shape[channel] == len(names) if names else shape[channel] <= _MOST_UNNAMED_CHANNELS)
        and (times is None or shape[time] == len(times))
        and shape[time] >= _SHORTEST_SECONDS * rate
    ]


def _only_axes(
    name: str, shape: tuple[int, ...], orders: list[Axes], n_trials: int, rate: float
) -> Axes:
    if not orders:
        raise AcquisitionError(
            f"{name} has the shape {shape}. At {rate:g} Hz that cannot be {n_trials} trials of "
            f"{_SHORTEST_SECONDS} s or more, on the channels that the file names, or on at most "
            f"{_MOST_UNNAMED_CHANNELS} if it names none. Check the rate, the labels and the names."
        )
    # Nobody records imagery for under a second, on twice as many channels as it has samples.
    likely = [
        axes
        for axes in orders
        if shape[axes[2]] >= _USUAL_SECONDS * rate or shape[axes[1]] < 2 * shape[axes[2]]
    ] or orders
    if len(likely) == 1:
        return likely[0]
    if len({axes[0] for axes in likely}) > 1:
        problem = f"more than one axis is as long as the {n_trials} labels"
        remedy = "Leave one trial out"
    else:
        problem = "either of two axes could be the channels"
        remedy = "Add the channels' names as ch_names"
    raise AcquisitionError(
        f"The axes of {name} {shape} are ambiguous: {problem}. {remedy}, or save it with {_AS_NPZ}."
    )
