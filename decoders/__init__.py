"""Arrays in, decisions out."""

from typing import TYPE_CHECKING, Any

from decoders.arrays import FloatArray
from decoders.base import Decoder
from decoders.errors import DecoderError, UntrustedModel
from decoders.filter_bank import Band
from decoders.intervals import CuedInterval
from decoders.learner import Learner
from decoders.model import Model
from decoders.online import Decision, OnlineDecoder
from decoders.registry import available, create, register
from decoders.storage.model_file import load, save
from decoders.trials import Examples
from decoders.windows import FrontEnd

if TYPE_CHECKING:
    from decoders.methods.ccr_paper import CcrFeatures

__all__ = [
    "Band",
    "CcrFeatures",
    "CuedInterval",
    "Decision",
    "Decoder",
    "DecoderError",
    "Examples",
    "FloatArray",
    "FrontEnd",
    "Learner",
    "Model",
    "OnlineDecoder",
    "UntrustedModel",
    "available",
    "create",
    "load",
    "register",
    "save",
]


def __getattr__(name: str) -> Any:
    """`CcrFeatures` loads on first use, like the decoders, as it brings in scikit-learn's SVM."""
    if name != "CcrFeatures":
        raise AttributeError(f"module 'decoders' has no attribute {name!r}")
    from decoders.methods.ccr_paper import CcrFeatures

    return CcrFeatures
