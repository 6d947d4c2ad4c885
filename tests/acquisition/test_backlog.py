"""A program that stalls, and then sends what it owes with the stamps of the moment."""

import numpy as np
import pytest

from acquisition.lsl.clock import ClockAligner
from acquisition.lsl.gaps import GapFinder
from acquisition.ring import Chunk, joined

RATE, STALLS_AT = 250, 1005


def receive(true, sent, size=10, offset=0.0, stamps_each=False, stall=0.7):
    """Each sample's time, the gaps, and the aligner. Samples are taken at `true`, and `sent`."""
    aligner, finder, chunks, heard = ClockAligner(RATE), GapFinder(RATE), [], sent[0]
    blocks = np.arange(0, len(true), 10)
    blocks = blocks[(sent[blocks] == true[blocks]) | ((blocks - 5 * RATE) % size == 0)]
    for block in np.split(np.arange(len(true)), blocks[1:]):
        arrival = sent[block[-1]]
        stamps = sent[block] if stamps_each else arrival - (block[-1] - block) / RATE
        aligned = aligner.flush() if arrival - heard > stall else []  # as the receiver does
        heard = arrival
        for pull in np.array_split(np.arange(len(block)), 1 + len(block) // 62):
            aligned += aligner.feed(
                Chunk(block[pull, None], stamps[pull] + offset), arrival + 0.003
            )
        chunks += [each for chunk in aligned for each in finder.feed(chunk)]
    chunks += [each for chunk in aligner.flush() for each in finder.feed(chunk)] + finder.flush()
    assert joined(chunks).samples[:, 0].tolist() == list(range(len(true)))
    gaps = [int(chunk.samples[0, 0]) for chunk in chunks if chunk.after_gap]
    return joined(chunks).timestamps, gaps, aligner


def stalled(seconds, speed):
    true = 1000 + np.arange(round((10 + seconds * speed / (speed - 1)) * RATE)) / RATE
    late = STALLS_AT + seconds + (true - STALLS_AT) / speed
    return true, np.where(true >= STALLS_AT, np.maximum(true, late), true)


@pytest.mark.parametrize("offset", [0, -60])
@pytest.mark.parametrize(
    ("seconds", "speed", "sending"),
    [
        (30, 1000, {"stamps_each": True}),
        (30, 1000, {}),
        (30, 1000, {"size": 1000}),
        (30, 5, {"stamps_each": True}),
        (8, 2, {"size": 250}),
        (3, 1.2, {}),
        (1, 1000, {"stamps_each": True}),
    ],
)
def test_a_backlog_gets_its_true_times_and_no_gap(seconds, speed, sending, offset):
    true, sent = stalled(seconds, speed)
    times, gaps, aligner = receive(true, sent, offset=offset, **sending)
    assert np.abs(times - true).max() < 0.12 and not gaps
    assert bool(aligner.fault) == bool(offset) and not aligner.is_racing


@pytest.mark.parametrize("pause", [0.6, 5])
def test_a_backlog_may_falter(pause):
    true, sent = stalled(30 + pause, 3)
    sent[5 * RATE : 15 * RATE] -= pause
    times, gaps, _ = receive(true, sent)
    assert np.abs(times - true).max() < 0.12 and not gaps


def test_what_a_backlog_lacks_is_a_gap_and_the_rest_stays_old():
    true, sent = (np.delete(each, slice(15 * RATE, 35 * RATE)) for each in stalled(30, 1000))
    times, gaps, _ = receive(true, sent)
    assert len(gaps) == 1 and abs(gaps[0] - 15 * RATE) <= 20
    assert (times - true).max() < 0.12 and np.abs(times - true)[gaps[0] :].max() < 0.12


@pytest.mark.parametrize("burst", [80, 320])
def test_bursts_after_a_dropout_do_not_hide_it(burst):
    true = np.delete(1000 + np.arange(9600) / RATE, slice(1280, 3200))
    sent = true[burst - 1 :: burst].repeat(burst)
    times, gaps, _ = receive(true, sent, stamps_each=True, stall=2)
    assert len(gaps) == 1 and 0 <= gaps[0] - 1280 <= burst * (burst > 0.7 * RATE)
    assert np.abs(times - true)[-RATE:].max() < burst / RATE
