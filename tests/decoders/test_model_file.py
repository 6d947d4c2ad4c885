import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import decoders
from decoders import DecoderError
from decoders.storage import model_file
from decoders.storage.atomic import write_atomically
from tests.decoders.model_fixtures import FOLDER


@pytest.fixture(scope="module")
def stored(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "me.mibci"
    decoders.save(model, path)
    return path


def rewritten(stored, change):
    """A copy after `change(content, members)`."""
    with zipfile.ZipFile(stored) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    content = json.loads(members["model.json"])
    change(content, members)
    members["model.json"] = json.dumps(content)
    path = stored.with_name("changed.mibci")
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_the_file_is_json_and_arrays_and_remembers_its_calibration(model, stored):
    assert {name.rsplit(".")[-1] for name in zipfile.ZipFile(stored).namelist()} == {"json", "npy"}
    loaded = decoders.load(stored)
    for attribute in ("rate", "labels", "channels", "classes", "cues", "trial", "commands"):
        assert getattr(loaded, attribute) == getattr(model, attribute)


def test_missing_foreign_and_newer_files_are_told_apart(stored, tmp_path):
    with pytest.raises(DecoderError, match="no model file"):
        decoders.load(tmp_path / "absent.mibci")
    (tmp_path / "notes.mibci").write_text("hello")
    with pytest.raises(DecoderError, match="not a mibci model"):
        decoders.load(tmp_path / "notes.mibci")
    with pytest.raises(DecoderError, match="Upgrade"):
        decoders.load(
            rewritten(stored, lambda content, _: content.update(version=model_file.VERSION + 1))
        )


@pytest.mark.parametrize(
    "array", [np.zeros(4), np.array([print], dtype=object), np.array(["text"]), np.full(3, np.nan)]
)
def test_a_wrong_array_is_refused(stored, array):
    name = "state.readout.ridge.bias.npy"
    with pytest.raises(DecoderError, match="damaged"):
        decoders.load(rewritten(stored, lambda _, members: members.update({name: npy(array)})))


def test_a_model_past_the_size_limit_is_refused_unread(stored, monkeypatch):
    monkeypatch.setattr(model_file, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(DecoderError, match="unpacks to more"):
        decoders.load(stored)


def places(value):
    """Every (container, key) within a JSON value."""
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@settings(max_examples=150)
@given(
    place=st.integers(0, 10_000),
    junk=st.sampled_from([None, -1, 0, 10**12, 1e300, 1e-300, "os.system", [], {}, True]),
)
def test_any_changed_value_is_refused_or_still_decodes(stored, place, junk):
    def change(content, _):
        everywhere = list(places(content))
        container, key = everywhere[place % len(everywhere)]
        container[key] = junk

    try:
        model = decoders.load(rewritten(stored, change))
    except DecoderError:
        return
    samples = np.random.default_rng(0).standard_normal((600, len(model.labels)))
    for decision in decoders.OnlineDecoder(model).push(samples):
        assert sum(decision.probabilities.values()) == pytest.approx(1)


@given(where=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_damaged_bytes_never_give_another_model(model, stored, where, cut):
    data = bytearray(stored.read_bytes())
    index = int(where * len(data))
    data[index] ^= 0xFF
    path = stored.with_name("damaged.mibci")
    path.write_bytes(data[:index] if cut else data)
    with suppress(DecoderError):
        weights = decoders.load(path).decoder.state_.readout.ridge.weights
        np.testing.assert_array_equal(weights, model.decoder.state_.readout.ridge.weights)


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    path = tmp_path / "me.mibci"
    path.write_bytes(b"old")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"me\.mibci"):
        write_atomically(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_stored_model_of_version_4_knows_its_cap_and_its_trials():
    stored = decoders.load(FOLDER / "ccr-fusion-v4.mibci")
    assert stored.cap.labels == stored.labels and len(stored.provenance.seen) == 12
