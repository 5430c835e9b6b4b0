"""A run's results as files."""

import json
from pathlib import Path

from vehicle_coordination.report.directory import PAGE, SUMMARY, TRUTH, prepare_directory
from vehicle_coordination.report.outcome import summary
from vehicle_coordination.report.page import render_page
from vehicle_coordination.report.truth import truth_lines
from vehicle_coordination.simulator.run import Run
from vehicle_coordination.system.files import write_atomically


def write_results(run: Run, directory: str | Path) -> Path:
    """Write summary.json, truth.csv (given ground truth) and report.html, and name the page."""
    directory = prepare_directory(directory)
    write_atomically(
        directory / SUMMARY, [json.dumps(summary(run), indent=2, ensure_ascii=False), "\n"]
    )
    if run.ground_truth:
        write_atomically(directory / TRUTH, truth_lines(run))
    else:
        # One left by an earlier run would pass for this run's.
        (directory / TRUTH).unlink(missing_ok=True)
    write_atomically(directory / PAGE, [render_page(run)])
    return directory / PAGE
