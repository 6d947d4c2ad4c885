"""A race from the command line to its recording, Progress and the export."""

import json
from dataclasses import asdict

import pytest
from typer.testing import CliRunner

import calibration
import decoders
from acquisition import read_recording
from app.cli import cli
from app.errors import AppError
from app.journal.reading import RecordedRun
from app.journal.totals import RunTotals
from app.study.bids.dataset import export_bids
from app.study.participants import Study, last_task
from app.tasks.base import TaskChoice
from app.tasks.race import Race, RaceScene
from calibration.scoring.tsv import read_tsv
from tests.app.live_support import amplifier, lines, model
from tests.app.racing import FOUR, TWO, add_race
from tests.app.recorded_runs import add_run


def mibci(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def test_the_recording_alone_holds_the_course_the_screen_and_the_result(tmp_path):
    path, race, shown = add_race(tmp_path, "P01", (*FOUR, "rest"))
    recorded_run = RecordedRun(read_recording(path))
    assert (recorded_run.view_at(10).course, recorded_run.score) == (race.course, race.score)
    assert (race.score.seconds, race.score.false_commands) == (4 * 8 + 16 * 4 + 2, 1)
    for seconds, view in shown.items():
        told = recorded_run.view_at(seconds)
        if isinstance(view, RaceScene):
            assert (told.section, told.phase) == (view.section, view.phase)
            assert (told.selected, told.outcome) == (view.selected, view.outcome)
            assert told.place == pytest.approx(view.place, abs=1e-5)
    assert told == race.score.message() and "Better than random" in told.detail


def test_sections_are_exported_as_events_and_pass_for_no_trials(tmp_path):
    path, race, _ = add_race(tmp_path / "study", "P01", labels=model().labels)
    recording = read_recording(path)
    for use in (calibration.train, calibration.learn):
        with pytest.raises(calibration.CalibrationError, match="No cue"):
            use([recording])
    done = export_bids(Study(tmp_path / "study"), tmp_path / "bids")
    events = [row["trial_type"] for row in read_tsv(next(tmp_path.rglob("*_events.tsv")))]
    sections = [text.removeprefix("race-section-") for text in events if "section" in text]
    assert not done.skipped and tuple(sections) == race.course.sections
    assert not set(events) & set(TWO)


def test_progress_has_the_time_beside_the_yardsticks_or_says_unfinished(tmp_path):
    add_run(tmp_path, "P01", "01", "hm")
    score = add_race(tmp_path, "P01")[1].score
    add_race(tmp_path, "P01", ("<i>", "rest"), stop_after=14)
    cued, whole, cut = json.loads(mibci("progress", "--output", tmp_path, "--json").stdout)
    assert {key: whole[f"race_{key}"] for key in asdict(score)} == asdict(score)
    assert (whole["n_trials"], whole["accuracy"], whole["hit_rate"]) == (0, None, None)
    assert (cut["feedback"], cut["race_sections"], cut["race_random_share"]) == ("race", 8, None)
    assert cut["race_seconds"] is cued["race_seconds"] is cued["race_sections"] is None
    tsv, html = tmp_path / "all.tsv", tmp_path / "all.html"
    flags = "--participant", "P01", "--tsv", tsv, "--html", html
    table = mibci("progress", "--output", tmp_path, *flags).stdout
    assert "67.0" in table and "unfinished" in table
    assert [row["race_seconds"] for row in read_tsv(tsv)] == [None, "67.0", None]
    page = html.read_text("utf-8")
    assert "<td>67.0</td><td>96</td>" in page and "<i>" not in page and page.count("<img") == 3
    assert last_task(Study(tmp_path).participant("P01").runs()) == TaskChoice("race", trials=4)
    for damage in ({"seconds": "fast"}, {"random_seconds": None}, {"sections": 0}):
        details = RunTotals(task=TaskChoice("race"), score=score).entry().details
        assert RunTotals.of(details, TWO).score == score
        details["race"] |= damage
        assert RunTotals.of(details, TWO) is None


def test_the_terminal_tells_a_protocols_race_and_prints_only_decisions(tmp_path, monkeypatch):
    decoders.save(model(), saved := tmp_path / "me.mibci")
    common = "run", saved, "--output", tmp_path, "--no-gui"
    for flag in ("--cued", "--learn"):
        with pytest.raises(AppError, match="a race has none"):
            mibci(*common, "--feedback", "race", flag)
    protocol = tmp_path / "race.toml"
    protocol.write_text('version = 1\nname = "R"\n[feedback]\ntask = "race"\nlearn = true\n')
    advance, steer, decided = Race.advance, Race.steer, []
    monkeypatch.setattr(Race, "steer", lambda race, d: decided.append(d) or steer(race, d))
    # Time flies once there are decisions, in steps that skip no section.
    monkeypatch.setattr(Race, "advance", lambda race, _: advance(race, 0.5 * bool(decided)))
    with amplifier().start() as source:
        flags = "--protocol", protocol, "--trials", 1, "--stream", source.name, "--wait", 60
        done = mibci(*common, *flags)
    assert done.exit_code == 0 and lines(done.stdout)[0]["time"] == decided[0].time
    said = " ".join(done.stderr.split())
    for words in (">>> LEFT <<<", "3 of 3, then the finish", "Doing nothing takes 24 s"):
        assert words in said
    (summary,) = read_tsv(next(tmp_path.rglob("*_summary.tsv")))
    score = RecordedRun(read_recording(next(tmp_path.rglob("*.xdf")))).score
    assert float(summary["seconds"]) == score.seconds and score.is_finished
    assert list(tmp_path.rglob("*.mibci")) == [saved]
