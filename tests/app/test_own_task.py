"""A task from outside the source, through every place that handles tasks."""

import json

import pytest
from typer.testing import CliRunner

import decoders
from acquisition import read_recording
from app import AppError
from app.cli import cli
from app.journal.reading import RecordedRun
from app.tasks import TASKS
from app.tasks.base import register_task
from calibration.cues import Cue
from calibration.scoring.trial_results import score_trial
from calibration.scoring.tsv import read_tsv
from tests.app.live_support import amplifier, model
from tests.app.toy_task import Token, TokenScene, token  # noqa: F401


def mibci(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


@pytest.mark.usefixtures("token")
def test_it_runs_live_is_recorded_replays_and_appears_in_progress(tmp_path, monkeypatch):
    decoders.save(model(), saved := tmp_path / "me.mibci")
    protocol = tmp_path / "own.toml"
    protocol.write_text('version = 1\nname = "T"\n[feedback]\ntask = "token"\ntrials = 1\n')
    with amplifier().start() as source:
        flags = "--protocol", protocol, "--stream", source.name, "--wait", 60, "--no-gui"
        done = mibci("run", saved, "--output", tmp_path, *flags)
    assert done.exit_code == 0 and "The token is at 0" in done.stderr

    (path,) = tmp_path.rglob("*.xdf")
    recording = read_recording(path)
    run = RecordedRun(recording)
    place = run.score.place
    assert run.score.rounds == abs(place) == 1
    assert (run.view_at(1), run.view_at(99)) == (TokenScene(1, 0), TokenScene(1, place))
    assert read_tsv(next(tmp_path.rglob("*_summary.tsv"))) == [{"rounds": "1", "place": str(place)}]

    # The round had no cue, and got what a cued trial would have.
    assert {marker.text for marker in recording.markers} == {"round-start"}
    given = [entry.details["probabilities"] for entry in recording.journal if entry.kind == "round"]
    trial = score_trial(model(), "", Cue(recording.markers[-1].sample, ""), run.decisions)
    assert given[-1] == pytest.approx(trial.probabilities, abs=0.05)

    progress = ("progress", "--output", tmp_path)
    (row,) = json.loads(mibci(*progress, "--json").stdout)
    assert (row["feedback"], row["token_place"], row["race_seconds"]) == ("token", place, None)
    files = "--tsv", tmp_path / "p.tsv", "--html", tmp_path / "p.html", "--participant", "01"
    assert "Tokens" in mibci(*progress, *files).stdout
    assert read_tsv(tmp_path / "p.tsv")[0]["token_rounds"] == "1"
    assert "Tokens" in (tmp_path / "p.html").read_text("utf-8")

    monkeypatch.setattr("app.tasks.base.TASKS", {k: v for k, v in TASKS.items() if k != "token"})
    assert "token cannot be shown" in RecordedRun(recording).view_at(1).title
    assert json.loads(mibci(*progress, "--json").stdout)[0]["feedback"] == "token"


@pytest.mark.parametrize("kind", ["race", "Token", "a b", ""])
def test_a_kind_that_is_taken_or_unfit_for_a_flag_is_refused(kind):
    with pytest.raises(AppError, match="kind"):
        register_task(type("Other", (Token,), {"kind": kind}))
