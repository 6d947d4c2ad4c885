"""Decoders by name: mibci's, registered ones and plug-ins; and a user's own, by MODULE:NAME.

Each is imported when asked for, as some need large libraries.
"""

import re
import sys
from functools import cache, reduce
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sklearn.base import clone

from decoders.base import Decoder
from decoders.errors import DecoderError
from decoders.estimator import EstimatorDecoder, checked_band, estimator_name, is_estimator
from decoders.packing import check_storable
from decoders.user_code.files import OUR_PACKAGES, gather, import_from
from decoders.user_code.running import running_user_code

DEFAULT = "ccr-fusion"
ENTRY_POINTS = "mibci.decoders"
_BUILT_IN = {
    DEFAULT: ("ccr_fusion", "CcrFusion"),
    "ccr-paper": ("ccr_paper", "CcrPaper"),
    "fbcsp-plv-rvm": ("fbcsp_plv_rvm.decoder", "FbcspPlvRvm"),
    "fbcsp-cnn": ("fbcsp_cnn.decoder", "FbcspCnn"),
    "tfd-psr-ds": ("tfd_psr_ds.decoder", "TfdPsrDs"),
    "decision-fusion": ("decision_fusion.decoder", "DecisionFusion"),
    "csp-lda": ("csp_lda", "CspLda"),
    "tangent-lr": ("tangent_lr", "TangentLr"),
}
_OPTIONAL = {
    "torch": ("PyTorch", 'the extra "cnn"'),
    "numba": ("numba", "not every kind of computer has it"),
}
_NAME = re.compile(r"\w[\w.+-]{0,63}")
_REFERENCE = re.compile(r"(\w+(?:\.\w+)*?)(?:\.py)?:(\w+(?:\.\w+)*)")

# A name, MODULE:NAME, a scikit-learn classifier, or a class or function that makes one.
DecoderChoice: TypeAlias = Any
DecoderType = TypeVar("DecoderType", bound=type[Decoder[Any]])

_registered: dict[str, type[Decoder[Any]]] = {}


def available() -> tuple[str, ...]:
    """The names that `create` knows.

    Returns
    -------
    tuple of str
        mibci's decoders with the default first, then plug-ins and registered ones.

    Examples
    --------
    >>> available()[0]
    'ccr-fusion'
    """
    return tuple(dict.fromkeys([*_BUILT_IN, *_plug_ins(), *_registered]))


def register(cls: DecoderType) -> DecoderType:
    """Make a `Decoder` subclass known by its `name`, in this process.

    Its models are arrays, and open without trust wherever it is registered. An installed package
    can register one for every process, in the entry-point group ``mibci.decoders``.

    Parameters
    ----------
    cls : type
        The subclass. It replaces an earlier one of its name, unless that is one of mibci's.

    Returns
    -------
    type
        `cls`, so that this can be a decorator.

    Examples
    --------
    >>> @register
    ... class BandPower(Decoder):
    ...     name = "band-power"  # and the rest, as `Decoder` shows
    >>> training = calibration.train("run.xdf", calibration.TrainingOptions("band-power"))
    """
    _check_subclass(cls)
    _registered[cls.name] = cls
    return cls


def create(name: DecoderChoice = DEFAULT, sfreq: float = 250.0, **parameters: Any) -> Decoder[Any]:
    """An unfitted decoder, which is a scikit-learn classifier of unfiltered EEG.

    Parameters
    ----------
    name : str, classifier or callable
        One of `available()`. Or your own: a scikit-learn classifier, which is copied; a `Decoder`
        subclass; a function without arguments that returns either; or ``"MODULE:NAME"`` for any
        of these, in a file of the current folder or else an installed module.
    sfreq : float
        The sampling rate in hertz.
    **parameters
        ``window`` in seconds, ``max_channels``, and those of the decoder. A scikit-learn
        classifier also takes ``band``, (low, high) in hertz, which is (8, 30) unless given.

    Returns
    -------
    Decoder
        It takes X of shape (n_trials, n_channels, n_times), in microvolts.

    Examples
    --------
    >>> create("csp-lda", sfreq=250).fit(X, y).predict(X)
    >>> create(make_pipeline(CSP(), LinearDiscriminantAnalysis()), sfreq=250, band=(8, 13))
    """
    band = parameters.pop("band", None)
    title = choice_name(name)
    found = _resolved(name, title)
    with running_user_code(f"{title} failed on being set up"):
        if not isinstance(found, type | Decoder):
            parameters |= {} if band is None else {"band": checked_band(band)}
            title = title if isinstance(name, str) else estimator_name(found)
            return EstimatorDecoder(clone(found, safe=False), title, sfreq, **parameters)
        if isinstance(found, Decoder):
            given = {key: value for key, value in parameters.items() if value is not None}
            decoder = clone(found).set_params(sfreq=sfreq, **given)
        else:
            decoder = found(sfreq=sfreq, **parameters)
    if band is not None:
        if "band" not in decoder.get_params(deep=False):
            raise DecoderError(
                f"{decoder.name} has its own filters, and takes no band. Leave the band out, or "
                "give a scikit-learn classifier of yours as the decoder (--decoder MODULE:NAME)."
            )
        decoder.set_params(band=checked_band(band))
    if not (decoder.is_built_in or isinstance(decoder, EstimatorDecoder)):
        _check_subclass(type(decoder))
        decoder.travels_with_code = decoder.travels_with_code or is_reference(name)
    return decoder


def is_reference(choice: DecoderChoice) -> bool:
    """Whether it is meant as MODULE:NAME."""
    return isinstance(choice, str) and ":" in choice


def choice_name(choice: DecoderChoice) -> str:
    """What messages and tables call it. Nothing is imported or run for this."""
    if isinstance(choice, str):
        return choice
    if _is_decoder(choice):
        return str(getattr(choice, "name", choice))
    return getattr(choice, "__name__", None) or estimator_name(choice)


def decoder_type(name: str) -> type[Decoder[Any]]:
    """The class of one of `available()`. No other name has anything imported."""
    if name in _BUILT_IN:
        return _built_in(name)
    if name in _registered:
        return _registered[name]
    if name not in _plug_ins():
        raise DecoderError(
            f"There is no decoder '{name}'. Choose from {', '.join(available())}, or give your "
            "own as MODULE:NAME."
        )
    remedy = "Mend or uninstall its package, or choose another decoder."
    with running_user_code(f"Importing the plug-in {name} failed", remedy):
        found = _plug_ins()[name].load()
    _check_subclass(found)
    if found.name != name:
        raise DecoderError(
            f"The plug-in {name} holds a decoder named '{found.name}'. Give its entry point and "
            "its class the same name."
        )
    return found


@cache
def _plug_ins() -> dict[str, EntryPoint]:
    points = sorted(entry_points(group=ENTRY_POINTS), key=lambda point: point.name)
    return {point.name: point for point in points if _NAME.fullmatch(point.name)}


def _built_in(name: str) -> type[Decoder[Any]]:
    module, class_name = _BUILT_IN[name]
    try:
        return getattr(import_module(f"decoders.methods.{module}"), class_name)
    except ModuleNotFoundError as error:
        if error.name not in _OPTIONAL:
            raise
        library, hint = _OPTIONAL[error.name]
        raise DecoderError(
            f'{name} needs {library}, which is not installed. Run: "{sys.executable}" -m pip '
            f"install {error.name} ({hint}), or choose another decoder."
        ) from None


def _is_decoder(thing: object) -> bool:
    return issubclass(thing if isinstance(thing, type) else type(thing), Decoder)


def _resolved(choice: DecoderChoice, title: str) -> Any:
    """A `Decoder`, its class, or a scikit-learn classifier."""
    if isinstance(choice, str):
        choice = _imported(choice) if is_reference(choice) else decoder_type(choice)
    remedy = "It must take no arguments, and return a classifier."
    with running_user_code(f"Calling {title} failed", remedy):
        if callable(choice) and not (_is_decoder(choice) or is_estimator(choice)):
            choice = choice()
        if _is_decoder(choice) or is_estimator(choice):
            return choice
    raise DecoderError(
        f"{title} gives a {type(choice).__name__}, which is no classifier. Give an object with "
        "fit and predict, such as a scikit-learn pipeline, or a function that returns one."
    )


def _imported(reference: str) -> Any:
    if not (parts := _REFERENCE.fullmatch(reference)):
        raise DecoderError(
            f"Cannot read '{reference}' as MODULE:NAME. For `pipeline` in the file lab.py of the "
            "current folder, write lab:pipeline."
        )
    module_name, name = parts.groups()
    missing = DecoderError(
        f"There is no file {module_name.replace('.', '/')}.py in {Path.cwd()}, and no installed "
        f"module of yours by that name. Run this in the folder that holds {reference}."
    )
    with running_user_code(f"Importing {reference} failed"):
        if texts := gather(Path.cwd(), module_name):
            module = import_from(texts, module_name)
        elif module_name in OUR_PACKAGES:
            raise missing
        else:
            try:
                module = import_module(module_name)
            except ModuleNotFoundError as error:
                if f"{module_name}.".startswith(f"{error.name}."):
                    raise missing from None
                raise
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise DecoderError(
            f"{module_name} has no '{name}'. After the colon, name a classifier in that module, "
            "or a function that returns one."
        ) from None


def _check_subclass(cls: Any) -> None:
    if not (isinstance(cls, type) and issubclass(cls, Decoder)):
        raise DecoderError(
            f"{choice_name(cls)} is no subclass of Decoder. Give the class itself. A scikit-learn "
            "classifier needs no registering: give it as TrainingOptions(decoder=classifier)."
        )
    name = getattr(cls, "name", None)
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise DecoderError(
            f'{cls.__name__} needs a name of letters, digits and hyphens, as in name = "my-power".'
        )
    if name in _BUILT_IN:
        raise DecoderError(
            f"'{name}' is one of mibci's decoders. Give {cls.__name__} another name."
        )
    if isabstract(cls):
        lacking = ", ".join(sorted(cls.__abstractmethods__))
        raise DecoderError(f"{name} lacks {lacking}. Add what is lacking to {cls.__name__}.")
    check_storable(getattr(cls, "state_type", None), name)
