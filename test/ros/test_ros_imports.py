"""A deployed node, once it runs, has loaded neither the simulator nor the other side's code."""

import re

import pytest

from ros.harness import RUN, wait_until
from ros.track import EXAMPLES, SITE, coordinator_arguments

LAUNCHER = f"""
import os, runpy, sys
sys.path[:0] = os.environ["PYTHONPATH"].split(os.pathsep)
runpy.run_module({RUN[-1]!r}, run_name="__main__")
"""


@pytest.mark.parametrize(
    ("node", "other"), [("vehicle", "coordinator"), ("coordinator", "vehicle")]
)
def test_a_deployed_node_loads_only_its_own_side(node, other, processes, tmp_path, monkeypatch):
    arguments = {
        "vehicle": [f"site:={SITE}", f"vehicle:={EXAMPLES / 'car1.yaml'}", "road:=0, 0, 0"],
        "coordinator": coordinator_arguments(tmp_path),
    }
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    # -E keeps the launcher, which reads the settings of both sides, out of the log.
    launcher = RUN[0], "-E", "-c", LAUNCHER
    process = processes.start(node, *launcher, node, *arguments[node], "record:=recordings")
    process.await_line("it is not enabled|serves car1")
    wait_until(lambda: list(tmp_path.glob("recordings/*.mcap")), "the recorder")
    folders = set(re.findall(r"\| +vehicle_coordination\.(\w+)", process.output))
    assert {node, "recording"} <= folders
    assert not {"simulator", "maps", other} & folders
