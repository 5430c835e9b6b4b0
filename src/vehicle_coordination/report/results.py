"""A run's results as files."""

import json
import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from vehicle_coordination.report.outcome import summary
from vehicle_coordination.report.truth import truth_lines
from vehicle_coordination.scenario.drafts import draft_of
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.simulator.run import Run

_SUMMARY, _TRUTH, _PAGE = "summary.json", "truth.csv", "report.html"


def prepare_directory(directory: str | Path) -> Path:
    """Make the directory, and prove before a long run that its results can be written there."""
    directory = Path(directory)
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except FileExistsError:
        raise ScenarioError(f"{directory}: is a file; name a directory for the results") from None
    except OSError as error:
        raise ScenarioError(f"{directory}: cannot write there: {error.strerror}") from None
    for name in (_SUMMARY, _TRUTH, _PAGE):
        if (directory / name).is_dir():
            raise ScenarioError(f"{directory / name}: is a directory; move it out of the way")
    return directory


def results_directory(out: str | Path | None, name: str) -> Path:
    """`out`, or by default one named after the scenario; prepared either way."""
    encoding = sys.getfilesystemencoding()
    default = Path(
        "runs", re.sub(r"[^\w-]", "_", name.encode(encoding, "replace").decode(encoding))[:60]
    )
    return prepare_directory(Path(out).expanduser() if out else default)


def write_results(run: Run, directory: str | Path) -> Path:
    """Write summary.json, truth.csv (given ground truth) and report.html, and name the page."""
    from vehicle_coordination.report.page import render_page

    directory = prepare_directory(directory)
    _write(directory / _SUMMARY, [json.dumps(summary(run), indent=2, ensure_ascii=False), "\n"])
    if run.ground_truth:
        _write(directory / _TRUTH, truth_lines(run))
    else:
        # One left by an earlier run would pass for this run's.
        (directory / _TRUTH).unlink(missing_ok=True)
    _write(directory / _PAGE, [render_page(run)])
    return directory / _PAGE


def _write(path: Path, pieces: Iterable[str]) -> None:
    with (
        draft_of(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        file.writelines(pieces)
