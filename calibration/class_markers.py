"""The markers of each class, and the class of each marker."""

from collections.abc import Iterable

from acquisition.markers import marker_text
from calibration.errors import CalibrationError
from decoders.model import ClassMarkers


def class_markers(pairs: Iterable[tuple[str, object]]) -> ClassMarkers:
    """From (class, marker) pairs. A class's only marker is plain text, and several are a tuple."""
    classes: dict[str, str] = {}
    for name, marker in pairs:
        if classes.setdefault(text := marker_text(marker), name) != name:
            raise CalibrationError(
                f"The cues name '{text[:60]}' twice, for {classes[text]} and for {name}. "
                "Give each marker one class."
            )
    markers: dict[str, list[str]] = {}
    for text, name in classes.items():
        markers.setdefault(name, []).append(text)
    return {name: texts[0] if len(texts) == 1 else tuple(texts) for name, texts in markers.items()}


def marker_classes(cues: ClassMarkers) -> dict[str, str]:
    """The class of each marker."""
    return {
        marker_text(marker): name
        for name, given in cues.items()
        for marker in ([given] if isinstance(given, str) else given)
    }
