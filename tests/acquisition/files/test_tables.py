"""Plain tables, and those of BrainFlow, Unicorn Recorder, Muse and Emotiv."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition import AcquisitionError, limits
from acquisition.errors import RateUnknownError
from tests.acquisition.files.builders import eeg, openbci_text, pairs
from tests.acquisition.files.test_text import SAVES

N = 600
SAMPLES, COUNT = eeg(N).astype(float).round(3), np.arange(N)
CODES = np.select([COUNT == 100, (COUNT >= 250) & (COUNT < 300)], [1, 2])
CUES = [(100, "1"), (250, "2")]
CAP = ("C3", "Cz", "C4")


def table(*columns, header="", delimiter=",", fmt="%.3f"):
    text = io.StringIO()
    np.savetxt(text, np.column_stack(columns), fmt, delimiter, header=header, comments="")
    return text.getvalue()


def brainflow(n_eeg, n_others, rate, n_times=N, counter=None):
    """The clock comes in bursts, as from a board's radio."""
    count = np.arange(n_times)
    clock = 1.7e9 + (count // 60 * 60 + count % 60 / 1000) / rate
    columns = [count % 256 if counter is None else counter, eeg(n_times, n_eeg)]
    columns += [np.full((n_times, n_others), 192), clock, np.resize(CODES, n_times) * (count < N)]
    return table(*columns, delimiter="\t", fmt="%.6f")


def unicorn(header, counter=COUNT):
    motion = eeg(N, 6, seed=1) / 1000 + [0, 1, 0, 0, 0, 0]
    return table(eeg(N, 8), motion, 0 * COUNT + 80, counter + 1, 0 * COUNT + 1, header=header)


TIMED = table(COUNT / 256, SAMPLES, CODES, header="timestamps,C3,Cz,C4,Marker0")


@pytest.mark.parametrize("save", SAVES)
def test_a_timed_table_reads_the_same_however_it_was_saved(read_bytes, save):
    found = read_bytes(SAVES[save](TIMED))
    np.testing.assert_array_equal(found.samples, SAMPLES)
    assert (found.rate, found.labels, pairs(found), found.warnings) == (256, CAP, CUES, ())


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (table(SAMPLES, header="C3,Cz,C4"), CAP),
        (table(SAMPLES, header="# C3 Cz C4", delimiter=" ", fmt="%.18e"), CAP),
        (table(SAMPLES / 1000, header="C3 (mV),Cz [mV],C4_mV", fmt="%.6f"), CAP),
        (table(SAMPLES / 1000, header="C3,Cz,C4\nmV,mV,mV", fmt="%.6f"), CAP),
        (table(SAMPLES, header="C3,Cz,C4\n-,-,-"), CAP),
        (table(COUNT, SAMPLES, header="time,C3,Cz,C4"), CAP),
        (table(COUNT + 1, SAMPLES, header='"C3","Cz","C4"', fmt="%.10g"), CAP),
        (table(COUNT, SAMPLES, header=",0,1,2", fmt="%.10g"), ("Ch0", "Ch1", "Ch2")),
        (table(SAMPLES), ("Ch1", "Ch2", "Ch3")),
    ],
    ids=["named", "numpy", "units", "unit-row", "dash-row", "indexed", "r", "pandas", "bare"],
)
def test_a_table_that_states_no_rate_needs_one(read_bytes, text, labels):
    with pytest.raises(RateUnknownError, match="--rate"):
        read_bytes(text.encode())
    found = read_bytes(text.encode(), rate=173.5)
    np.testing.assert_allclose(found.samples, SAMPLES)
    assert (found.rate, found.labels, found.warnings) == (173.5, labels, ())


@pytest.mark.parametrize(
    ("header", "clock"),
    [
        ("Time (s),C3,Cz,C4", COUNT / 250),
        ("time_ms,C3,Cz,C4", COUNT * 4),
        ("Time,C3,Cz,C4", COUNT * 4),
        ("timestamp,C3,Cz,C4", 1.7e12 + COUNT * 4),
        ("Zeit,C3,Cz,C4", COUNT / 250),
        ("", COUNT / 250),
        ("Sampling rate: 250 Hz\ntime,C3,Cz,C4", COUNT),
    ],
)
def test_the_rate_comes_from_a_time_column_or_a_title(read_bytes, header, clock):
    found = read_bytes(table(clock, SAMPLES, header=header).encode())
    np.testing.assert_array_equal(found.samples, SAMPLES)
    assert (found.rate, found.gaps, found.warnings) == (250, (), ())


def test_a_pause_in_the_time_column_is_a_gap(read_bytes):
    text = table(COUNT / 250 + 30 * (COUNT >= 400), SAMPLES, header="time,C3,Cz,C4")
    found = read_bytes(text.encode())
    assert (found.rate, found.gaps) == (250, (400,))


def test_cues_as_words_and_text_that_is_no_cue(read_bytes):
    words = np.array(["", "left", "007 "])[CODES]
    rows = [f"{a},{b},{word},Ada" for (a, b, _), word in zip(SAMPLES, words, strict=True)]
    found = read_bytes("\n".join(["C3,C4,label,subject", *rows]).encode(), rate=250)
    assert (found.labels, pairs(found)) == (("C3", "C4"), [(100, "left"), (250, "7")])
    assert "'subject'" in found.warnings[0]


def test_a_marker_in_an_unknown_code_page_is_doubted(read_bytes):
    text = TIMED.replace(",1.000\n", ",влево\n")
    assert read_bytes(text.encode()).markers[0].text == "влево"
    assert "not in UTF-8" in read_bytes(text.encode("cp1251")).warnings[0]


def test_an_unnamed_last_column_of_codes_gives_markers(read_bytes):
    found = read_bytes(table(SAMPLES, CODES).encode(), rate=250)
    assert (found.samples.shape, pairs(found)) == ((N, 3), CUES)


@pytest.mark.parametrize(
    ("n_eeg", "n_others", "rate", "n_times"),
    [(8, 13, 250, N), (16, 13, 125, N), (4, 8, 200, N), (4, 1, 256, 2000), (8, 1, 250, 2000)],
    ids=["cyton", "daisy", "ganglion", "muse", "another"],
)
def test_brainflow(read_bytes, n_eeg, n_others, rate, n_times):
    found = read_bytes(brainflow(n_eeg, n_others, rate, n_times).encode())
    np.testing.assert_allclose(found.samples[:, :n_eeg], eeg(n_times, n_eeg), atol=1e-6)
    assert (found.rate, pairs(found), found.gaps, found.warnings) == (rate, CUES, (), ())


@pytest.mark.parametrize(("lost", "gaps"), [(0, ()), (6, (300,))])
def test_the_ganglions_counter(read_bytes, lost, gaps):
    counter = np.resize([0, *np.repeat(np.arange(101, 201), 2)], N + lost)
    text = brainflow(4, 8, 200, counter=np.delete(counter, np.s_[300 : 300 + lost]))
    assert read_bytes(text.encode()).gaps == gaps


@pytest.mark.parametrize("has_header", [True, False])
def test_unicorn_recorder(read_bytes, has_header):
    names = [f"EEG {n}" for n in range(1, 9)]
    names += [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    header = ",".join([*names, "Battery Level", "Counter", "Validation Indicator"]) * has_header
    found = read_bytes(unicorn(header, COUNT + 9 * (COUNT >= 200)).encode())
    assert (found.rate, found.is_eeg, found.gaps) == (250, (True,) * 8 + (False,) * 9, (200,))


def mind_monitor(rate):
    lines = ["TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,RAW_AF8,HSI_TP9,Elements"]
    for index, (a, b, c) in enumerate(SAMPLES + 800):
        moment = np.datetime64("2024-03-01T23:59:59") + np.timedelta64(1000 * index // rate, "ms")
        stamp = str(moment).replace("T", " ")
        lines += [f"{stamp},,,,,,/Marker/1"] * (index in (0, 300))
        lines.append(f"{stamp},0.5,{a:.3f},{b:.3f},{c:.3f},1")
    return "\n".join([*lines, ""]).encode()


def test_mind_monitor_across_midnight(read_bytes):
    found = read_bytes(mind_monitor(256))
    np.testing.assert_allclose(found.samples[:, np.array(found.is_eeg)], SAMPLES + 800)
    assert (found.rate, found.labels[1:4], found.gaps) == (256, ("TP9", "AF7", "AF8"), ())
    assert pairs(found) == [(0, "/Marker/1"), (300, "/Marker/1")]


def test_emotiv(read_bytes):
    header = "title:run, sampling rate:eeg_128;mot_32, version:2.0\n"
    header += "EEG.Counter,EEG.AF3,EEG.F7,EEG.F3,CQ.AF3,MarkerIndex,MarkerValueInt"
    index = np.select([COUNT == 100, COUNT == 150], [1, -1])
    text = table(COUNT % 128, SAMPLES, COUNT % 4, index, 22 * abs(index), header=header)
    found = read_bytes(text.encode())
    assert (found.rate, found.labels[1:4], pairs(found)) == (
        128,
        ("AF3", "F7", "F3"),
        [(100, "22")],
    )
    assert found.is_eeg == (False, True, True, True, False)


def test_openbcis_own_sample_has_zeros_for_a_header_and_the_time_of_day_last(read_bytes):
    lines = openbci_text(SAMPLES, old=True).splitlines()
    rows = [", ".join([*c[:-2], c[-1], c[-2]]) for c in (line.split(", ") for line in lines[3:])]
    found = read_bytes("\n".join([*lines[:3], ",".join(["0.0"] * 7), *rows, ""]).encode())
    np.testing.assert_allclose(found.samples, SAMPLES, atol=0.0051)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (mind_monitor(1), "1 rows a second.*Constant"),
        (table(SAMPLES.T).encode(), "row for each channel"),
        (table(eeg(2, 30_000)).encode(), "row for each channel"),
        (table(np.ones((210, 1025)), fmt="%d").encode(), "1025 channels"),
        (TIMED.replace(f"{SAMPLES[5, 1]:.3f}", "oops", 1).encode(), "Line 7 has 'oops'"),
        (mind_monitor(256) + b"Total,1,2,3,4,5\n", "Line 604 has 'Total'"),
        (b"7,2,(3.5)\n4,9,(6.5)\n" * 9, r"Line 1 has '\(3.5\)'"),
        (b"1e3 " * 60 + b"!", "not a recording"),
        ((b"1,5" + b"," * 3000 + b"\n") * 9, "over 2048 columns"),
        (b"onset\tduration\n1\t0\n2\t0\n3\t0\n", "list of events"),
        (f"fs = 90000\n{table(SAMPLES)}".encode(), "at most 50000 Hz"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_tables_that_cannot_be_used_say_why(read_bytes, data, message):
    with pytest.raises(AcquisitionError, match=message):
        read_bytes(data)


@pytest.mark.parametrize("rate", [0, -1, float("nan"), 1e6])
def test_an_impossible_rate_is_refused(read_bytes, rate):
    with pytest.raises(AcquisitionError, match="rate is"):
        read_bytes(table(SAMPLES).encode(), rate=rate)


def test_the_limits_on_samples_and_markers_hold(read_bytes, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MARKERS", 1)
    with pytest.raises(AcquisitionError, match="more markers"):
        read_bytes(TIMED.encode())
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(AcquisitionError, match="more than the limit"):
        read_bytes(b"1,5,3\n" * 1000, rate=250)


def test_a_cut_in_the_last_line_gives_no_wrong_value(read_bytes):
    text = table(SAMPLES[:20], header="C3,Cz,C4")
    for cut in range(len(text) - len(text.splitlines()[-1]), len(text)):
        found = read_bytes(text[:cut].encode(), rate=250)
        np.testing.assert_array_equal(found.samples, SAMPLES[: max(19, len(found.samples))])


@given(
    st.integers(2, 12),
    st.sampled_from([125, 250, 256, 333.33, 1000]),
    st.sampled_from([",", ";", "\t", " ", ", "]),
    st.booleans(),
    st.sampled_from(["%.5f", "%.9e"]),
)
def test_any_table_comes_back(read_bytes, n_channels, rate, delimiter, has_header, fmt):
    samples = eeg(120, n_channels, seed=n_channels)
    header = delimiter.join(["time", *(f"E{n}" for n in range(n_channels))]) * has_header
    text = table(COUNT[:120] / rate, samples, header=header, delimiter=delimiter, fmt=fmt)
    found = read_bytes(text.encode())
    np.testing.assert_allclose(found.samples, samples, atol=1e-5)
    assert found.rate == pytest.approx(rate, abs=0.02)


@settings(max_examples=60)
@given(
    st.sampled_from([TIMED.encode(), mind_monitor(256), brainflow(4, 8, 200).encode()]),
    st.lists(
        st.tuples(st.integers(0, 3000), st.sampled_from(b'\0\n\t ",-.0159:;en\xff')), max_size=8
    ),
    st.integers(0, 3000),
)
def test_any_damage_gives_a_recording_or_a_clear_error(survives, text, changes, length):
    survives(text[:3001], changes, length)
