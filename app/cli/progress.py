"""`progress` in the terminal."""

from pathlib import Path

from app.cli.console import plain, print_json, say, show, table, warn
from app.cli.paths import check_output
from app.errors import AppError
from app.study.participants import Study
from app.study.paths import check_code
from app.study.progress.history import History
from app.study.progress.tables import all_tables, how_to_read, run_json, write_runs_tsv


def show_progress(
    folder: Path, participant: str | None, tsv: Path | None, html: Path | None, as_json: bool
) -> None:
    study = Study(folder)
    if not study.is_in_reach:
        raise AppError(f"There is no study folder {folder}. Name yours with --output.")
    code = None if participant is None else _known_code(study, participant)
    for path, kind in ((tsv, "tsv"), (html, "html")):
        if path is not None:
            check_output(path, f"--{kind}", f".{kind}", [])
    history = History.read(study, code)
    for skipped in history.skipped:
        warn(f"Skipped: {skipped}")
    if not history.runs:
        say(f"There are no runs of {history.title} in {folder} yet.")
    if as_json:
        print_json([run_json(result) for result in history.runs])
    elif history.runs:
        for each in all_tables(history):
            show(
                plain(each.title, "bold"), table(each.header, each.rows, "l" * len(each.header)), ""
            )
        say(how_to_read(history))
    if tsv is not None:
        write_runs_tsv(history, tsv)
        say(f"The table is saved as {tsv}")
    if html is not None:
        from app.study.progress.charts import write_progress_report  # drawing is slow to load

        write_progress_report(history, html)
        say(f"The report is saved as {html}")


def _known_code(study: Study, participant: str) -> str:
    code = study.spelling_of(check_code(participant))
    if code not in (codes := [person.code for person in study.participants()]):
        raise AppError(
            f"{study.folder} has no participant {code}. It has {', '.join(codes) or 'none'}. "
            "Check --participant and --output."
        )
    return code
