"""The directory that a run's results go to."""

import re
import sys
import tempfile
from pathlib import Path

from vehicle_coordination.scenario.model import ScenarioError

SUMMARY, TRUTH, PAGE = "summary.json", "truth.csv", "report.html"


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
    for name in (SUMMARY, TRUTH, PAGE):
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
