"""MNE's and EEGLAB's epochs."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.limits import check_signal, check_size
from acquisition.markers import marker_text
from acquisition.readers.assembly import Contents
from acquisition.readers.cut.joining import joined
from acquisition.readers.cut.variables import matlab_variables
from acquisition.readers.formats import Format
from acquisition.readers.mne_formats import describe_channels, explaining_failure
from acquisition.readers.mne_opening import scratch_folder, well_named


def read_epochs(path: Path, file_format: Format) -> Contents:
    """file_format is FIF, or MATLAB for EEGLAB."""
    with explaining_failure(path, file_format), scratch_folder() as folder:
        source = well_named(path, file_format, folder)
        if file_format is Format.FIF:
            return epochs_contents(mne.read_epochs(source, proj=False, preload=False))
        classes = _eeglab_classes(path)
        # Placeholders, so that MNE makes no labels of its own.
        events = np.column_stack([np.arange(len(classes)), np.tile([0, 1], (len(classes), 1))])
        contents = epochs_contents(mne.read_epochs_eeglab(source, events, {"trial": 1}), classes)
        contents.conversion = 1e-6
        return contents


def epochs_contents(epochs: "mne.BaseEpochs", classes: Sequence[str] = ()) -> Contents:
    """A trial's label is the name of its event, unless `classes` has one for each."""
    rate = float(epochs.info["sfreq"])
    check_signal(len(epochs.ch_names), rate)
    check_size(8 * len(epochs.events) * len(epochs.ch_names) * len(epochs.times))
    if not epochs.preload:  # loading drops the rejected ones, which must not change the caller's
        epochs = epochs.copy().load_data()
    if not len(epochs.events):
        raise AcquisitionError("All its epochs were dropped. Reject fewer, and save them again.")
    names = {code: marker_text(name) for name, code in epochs.event_id.items()}
    classes = classes or [names[code] for code in epochs.events[:, 2]]
    contents = joined(epochs.get_data(copy=False), classes, rate, float(epochs.tmin))
    describe_channels(contents, epochs.info)
    return contents


def _eeglab_classes(path: Path) -> list[str]:
    """Each epoch's event at time zero. MNE would join the names of all the events in it."""
    fields = {
        name.removeprefix("EEG.").removeprefix("ALLEEG."): np.atleast_1d(value)
        for name, value in matlab_variables(path).items()
        if value.ndim < 2
    }
    n_trials, n_times = int(fields["trials"][0]), int(fields["pnts"][0])
    if not {"event.type", "event.latency"} <= set(fields):
        raise AcquisitionError(
            "Its epochs have no events, so their classes are unknown. In EEGLAB, extract the "
            "epochs around the cues, with time zero inside them."
        )
    places = fields["event.latency"] - 1  # in the epochs laid end to end
    epoch = fields.get("event.epoch", places // n_times + 1) - 1
    distances = np.abs(places - epoch * n_times + fields["xmin"][0] * fields["srate"][0])
    classes = []
    for index in range(n_trials):
        inside = epoch == index
        nearest = inside & (distances < distances[inside].min(initial=np.inf) + 0.5)
        classes.append("/".join(sorted(set(map(marker_text, fields["event.type"][nearest])))))
    return classes
